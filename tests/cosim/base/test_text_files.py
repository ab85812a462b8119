import codecs
import tomllib

import pytest

from cosim.base import text_files as text
from cosim.base.errors import InputError
from cosim.base.text_files import read_text

SCENARIO = '# Größe in €\nseed = 1\n[markets.day_ahead]\nprices = "März.csv"\n'


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
        (b"", "cp1252"),
    ],
)
def test_a_scenario_reads_the_same_however_it_was_saved(tmp_path, mark, encoding, line_end):
    path = tmp_path / "scenario.toml"
    path.write_bytes(mark + SCENARIO.replace("\n", line_end).encode(encoding))
    assert read_text(path) == SCENARIO
    assert tomllib.loads(read_text(path))["seed"] == 1


def test_one_windows_letter_does_not_spoil_the_rest_of_a_utf8_file():
    assert text.decode("€ ".encode() + "ä".encode("cp1252"), "file") == "€ ä"


@pytest.mark.parametrize(
    ("header", "encoding"),
    [("Цена", "cp1251"), ("电价\uff08元/MWh\uff09", "gbk"), ("가격", "cp949"), ("電力価格", "cp932")],
)
def test_the_code_page_of_another_script_is_refused(header, encoding):
    data = f"title\ntime,{header}\n".encode(encoding)
    with pytest.raises(InputError, match=r"file, line 2: .*Save it again as UTF-8"):
        text.decode(data, "file")
    assert text.decode(data, "file", ascii_only=True).startswith("title")


def test_western_text_with_many_accents_is_not_taken_for_one():
    western = "„Größe“;«\xa0Écart\xa0»;ação;þýðing;[€/m³];————"
    assert text.decode(western.encode("cp1252"), "file") == western


def test_padding_of_fixed_width_fields_is_dropped():
    assert text.decode(b"a long name\0,1\nanother long name\0\0,2\n\x1a", "file").count("\0") == 0


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"\x89PNG\0\0\0\rIHDR\0\0\1", "not a text file"), (codecs.BOM_UTF16_LE + b"a\0b", "begins as UTF-16")],
)
def test_what_is_not_text_is_refused(tmp_path, content, cause):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "file")


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.toml: no such file"):
        read_text(tmp_path / "absent.toml")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


def test_an_oversized_file_is_refused(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(text.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 200 MB"):
        read_text(tmp_path / "huge")
