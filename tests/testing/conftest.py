import pytest


@pytest.fixture
def passes():
    """Run one test of a suite on a plugin. It must not be skipped."""

    def run(kind, plugin, test, *arguments, **settings):
        suite = type("Test", (kind,), {"plugin": plugin, **settings})()
        try:
            getattr(suite, test)(*arguments)
        except pytest.skip.Exception as reason:
            raise AssertionError(f"skipped: {reason}") from None
        return True

    return run


@pytest.fixture
def rejects(passes):
    """The same for a test that must fail, with a message that `says` matches."""

    def run(*arguments, says, **settings):
        with pytest.raises(pytest.fail.Exception, match=says):
            passes(*arguments, **settings)

    return run
