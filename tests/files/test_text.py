import codecs
import os

import pytest

from ridethrough import InputError
from ridethrough._files import text
from ridethrough._files.text import MAX_DEPTH, MAX_FILE_BYTES, decode, parse_json, read_bytes, read_text

SAMPLE = "Größe in °C\n1;2\n3;4\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_in_every_form(encoding, mark, newline):
    assert decode((mark + SAMPLE.replace("\n", newline)).encode(encoding), "f") == SAMPLE


@pytest.mark.parametrize(
    ("sample", "encoding"),
    [
        (SAMPLE + "– 5 €", "cp1252"),
        ("Матрица состояния системы управления двигателем\n1;2\n", "cp1251"),
        ("これは倒立振子の状態方程式の行列です\n1,2\n", "cp932"),
    ],
)
def test_windows_code_pages(sample, encoding):
    assert decode(sample.encode(encoding), "f") == sample


@pytest.mark.parametrize("data", [b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", codecs.BOM_UTF16_LE + b"a\0b"])
def test_what_is_not_text_is_refused(data):
    with pytest.raises(InputError, match="UTF-8"):
        decode(data, "f")


def test_missing_files_and_folders(tmp_path):
    with pytest.raises(InputError, match="no file"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)


def test_a_large_file_is_refused(tmp_path):
    with open(tmp_path / "big", "wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="256 MB"):
        read_bytes(tmp_path / "big")


@pytest.mark.skipif(not os.path.exists("/dev/zero"), reason="there is no endless device")
def test_an_endless_device_is_refused(monkeypatch):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 2**22)
    with pytest.raises(InputError, match="4 MB"):
        read_bytes("/dev/zero")


def test_json_may_nest_up_to_the_limit():
    assert parse_json("[" * MAX_DEPTH + "]" * MAX_DEPTH, "f")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("[" * (MAX_DEPTH + 1) + "]" * (MAX_DEPTH + 1), "nests"),
        ("[" * 100_000, "nests"),
        ('{"x": {"A": 1, "A": 2}}', "'A' twice"),
        ('{\n"A": }', "line 2"),
        ("9" * 5000, "digits"),
    ],
    ids=["deep", "very deep", "repeated key", "syntax", "long integer"],
)
def test_bad_json(source, message):
    with pytest.raises(InputError, match=message):
        parse_json(source, "f")
