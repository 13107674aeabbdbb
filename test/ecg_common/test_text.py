"""Users' files read the same however they were saved."""

import pytest

from ecg_common.errors import UserError
from ecg_common.text import open_text, read_text

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
TEXTS = ["run,driver\na,Zoë\n", "Zeit (µs);Kurs [°]\n" + "4000;0,5\n" * 9000, "800\n810\n790\n"]
TEXTS.append("a,b\n1,2\n" * 20_000 + "3,Zoë\n")


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("text", TEXTS, ids=["typed", "long", "numbers", "late"])
def test_every_usual_encoding(text, encoding, tmp_path):
    (tmp_path / "a").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert read_text(tmp_path / "a", 10**6) == text


@pytest.mark.parametrize("encoding", ["cp1251", "cp932", "gbk"])
def test_another_code_page_leaves_the_numbers_right(encoding, tmp_path):
    (tmp_path / "a").write_bytes("Пульс\n800\n810\n".encode(encoding))
    assert read_text(tmp_path / "a", 100).endswith("\n800\n810\n")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("ending", ["\0" * 4097, "\x1a"], ids=["power cut", "DOS"])
def test_what_follows_the_text_does_not_change_it(ending, encoding, tmp_path):
    text = "Zeit (µs);Kurs [°]\n" + "4000;0,5\n" * 3
    (tmp_path / "a").write_bytes((text + ending).encode(encoding))
    assert read_text(tmp_path / "a", 10**6) == text + ending


def test_a_garbled_byte_far_into_a_log_leaves_its_headings_alone(tmp_path):
    (tmp_path / "a").write_bytes("ax [m/s²]\n".encode() + b"0.1\n" * 30_000 + b"\xff\n")
    with open_text(tmp_path / "a") as file:
        assert file.readline() == "ax [m/s²]\n"


def test_a_file_over_the_limit_is_refused(tmp_path):
    (tmp_path / "a").write_bytes(bytes(1_000_001))
    with pytest.raises(UserError, match="limit of 1 MB"):
        read_text(tmp_path / "a", 10**6)
