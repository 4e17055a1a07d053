import openpyxl
import pytest
from pytest import approx

from rigdaq.campaign.sheet import looks_like_sheet, read_sheet
from rigdaq.campaign.stated import understand
from rigdaq.core.errors import InputError
from tests.analysis.campaign.logger_files import write_shot

PLAIN = "file,fuel,percent,volume [L]\nDüse 1.csv,methane,9.5,20.5\n"


def sheet_of(tmp_path, content, encoding="utf-8"):
    path = tmp_path / "list.csv"
    path.write_bytes(content.encode(encoding))
    return read_sheet(path, {})


def assert_plain(sheet):
    found, unmatched = sheet.rows_by_file(["Düse 1.csv", "other.csv"])
    setup = understand(found["Düse 1.csv"][0].given).setup
    assert (setup.fuel, setup.fuel_percent, setup.volume_m3) == ("methane", 9.5, approx(0.0205))
    assert (len(found), unmatched, sheet.warnings) == (1, [], ())
    assert looks_like_sheet(sheet.path)


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        (PLAIN, "utf-8"),
        (PLAIN, "utf-8-sig"),
        (PLAIN.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        ("File name;Gas;Concentration (vol%);Volume / L\nDÜSE 1;CH4;9,5;20,5\n;;;\n", "cp1252"),
        ("Tests in May,,,\n\n" + PLAIN + "\n,,,\n", "utf-8"),
        ('FILE,Fuel,Fuel %,volume\nC:\\data\\Düse 1.csv, Methane ,9.5 %,"20,5 L"\n', "utf-8"),
        ("file,fuel,concentration,volume\n,,[%],[m3]\nDüse 1.csv,methane,9.5,0.0205\n", "utf-8"),
        ("file,fuel,percent,volume [L]\n,,%,L\nDüse 1.csv,methane,\uff19.5,20.5\n", "utf-8"),
        ("sep=;\nfile;fuel;fuel_percent;volume_L\nDu\u0308se 1.csv;methane;9.500;20.5\n", "utf-8"),
    ],
)
def test_a_sheet_reads_the_same_however_it_was_saved(tmp_path, content, encoding):
    assert_plain(sheet_of(tmp_path, content, encoding))


def test_a_workbook_is_read_past_its_cover_sheet_and_title(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About these tests"])
    shots = book.create_sheet("shots")
    for row in (["May"], [], ["File", "Fuel", "Percent", "Volume (L)"]):
        shots.append(row)
    shots.append(["Düse 1.csv", "methane", 9.5, 20.5])
    book.save(tmp_path / "list.xlsx")
    assert_plain(read_sheet(tmp_path / "list.xlsx", {}))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("file,volume\na,20", "row 2, 'volume' is '20': Give its unit"),
        ("file;volume [L]\na;1.000", "decimal or part the thousands"),
        ("file,fuel,percent\na,methane,0.095", "may be a fraction"),
        ("file,fuel,percent\na,methane,9,5", "more cells than"),
        ("file,fuel,percent\na,methane,nine\nb,methane,#REF!", "(?s)row 2.*row 3"),
        ("file,fuel,percent,phi\na,methane,9.5,0.7", "does not have phi"),
        ("file,concentration [mol/m3]\na,4", "vol%"),
        ("file,volume [L],V [m3]\na,20,1", "mean the same"),
        ("file,percent,dust [g/m3]\na,2,500", "one concentration"),
        ("file,ignition\na,top", "rear or central"),
        ("file,volume [m3],vent area [m2],K\na,1,0.5,10", "is 2, not 10"),
        ("name,fuel\na,methane", "row of headings"),
        ("", "row of headings"),
    ],
)
def test_a_doubtful_sheet_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        sheet_of(tmp_path, content)


def test_a_vent_is_understood(tmp_path):
    sheet = sheet_of(tmp_path, "file,V [m3],K,Pstat [mbar],Ignition\na,8,16,98,End")
    setup = understand(sheet.rows[0].given).setup
    assert (setup.vented, setup.vent_area_m2, setup.ignition) == (True, approx(0.25), "rear")
    assert setup.burst_gauge_pa == 9800


def test_what_is_not_used_is_named(tmp_path):
    sheet = sheet_of(tmp_path, "file,fuel,fan speed\na,methan,3\n,propane,4")
    assert len(sheet.warnings) == 3
    assert all(word in " ".join(sheet.warnings) for word in ("fan speed", "'methane'?", "row 3"))


def test_rows_must_name_one_file_once(tmp_path):
    sheet = sheet_of(tmp_path, "file,percent\n7,5\na.csv,6\na,7")
    assert list(sheet.rows_by_file(["007.txt"])[0]) == ["007.txt"]
    with pytest.raises(InputError, match="row 3 and row 4 both"):
        sheet.rows_by_file(["a.csv"])
    with pytest.raises(InputError, match=r"could be may/a\.csv or june/a\.csv"):
        sheet.rows_by_file(["may/a.csv", "june/a.csv"])


def test_a_recording_that_names_its_file_is_no_sheet(tmp_path):
    header = "File name,shot.csv\ntime [s],P1 [barg]"
    assert not looks_like_sheet(write_shot(tmp_path / "shot.csv", 7, header))
