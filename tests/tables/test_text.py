import gzip

import pytest

from lagro import InputError
from lagro.files import parse_json, read_text

TEXT = "name,x\nŁódź,1\n"


@pytest.fixture
def read(tmp_path):
    def read(data, *arguments, **options):
        (tmp_path / "a.csv").write_bytes(data)
        return read_text(tmp_path / "a.csv", *arguments, **options)

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("packed", [bytes, gzip.compress])
def test_unicode_needs_no_guess(read, encoding, packed):
    warnings = []
    assert read(packed(TEXT.replace("\n", "\r\n").encode(encoding)), warnings=warnings) == TEXT
    assert not warnings


def test_a_guess_is_told_and_can_be_overruled(read):
    warnings = []
    read(TEXT.encode("cp1250"), warnings=warnings)
    assert read(TEXT.encode("cp1250"), encoding="cp1250", warnings=warnings) == TEXT
    (warning,) = warnings
    assert "gives '£ódŸ' on line 2" in warning
    assert "--encoding" in warning


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (TEXT.encode() + b"\xe9", {}, "line 3: a byte is not UTF-8"),
        (b"name\nA\0", {}, "line 2 holds a NUL"),
        (b"name\xe9", {"encoding": "utf-8"}, "not text in utf-8"),
        (b"name", {"encoding": "klingon"}, "Unknown encoding 'klingon'"),
        (gzip.compress(TEXT.encode())[:-9], {}, "damaged or cut short"),
        (gzip.compress(b" " * 1001), {"max_bytes": 1000}, "unpacked, it is over the limit"),
    ],
    ids=range(6),
)
def test_what_is_not_text_is_refused(read, data, options, message):
    with pytest.raises(InputError, match=message):
        read(data, **options)


def test_a_repeated_key_is_refused_at_any_depth():
    with pytest.raises(InputError, match=r"the key 'open\[A\]' is repeated"):
        parse_json('{"first_stage": {"open[A]": 1, "open[B]": 0, "open[A]": 0}}')
