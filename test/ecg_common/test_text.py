"""Users' files read the same however they were saved."""

import pytest

from ecg_common.errors import UserError
from ecg_common.text import read_text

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


def test_a_file_over_the_limit_is_refused(tmp_path):
    (tmp_path / "a").write_bytes(bytes(1_000_001))
    with pytest.raises(UserError, match="limit of 1 MB"):
        read_text(tmp_path / "a", 10**6)
