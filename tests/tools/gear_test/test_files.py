import numpy as np
import pytest

from presswatch._tools.gear_test.band import read_band
from presswatch._tools.gear_test.recording import read_recording
from presswatch._util.errors import InputError
from tests.tools.gear_test.struts import plan


@pytest.fixture
def path(tmp_path):
    return tmp_path / "table.csv"


def recording(path, text, encoding="utf-8", **settings):
    path.write_text(text, encoding=encoding)
    found = read_recording(path, plan(recording=settings))
    return np.array([found.time_s - found.time_s[0], found.stroke_mm, found.force_kn]).tolist()


def band(path, text):
    path.write_text(text, encoding="utf-8")
    return read_band(plan(band={"file": str(path)}).band)


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("time_ms,stroke_mm,force_n\n0,1,1234\n500,2.5,2000\nEnd of file\n", {}),
        ("Ensaio\n\nTempo (s);Curso (mm);Força (kN)\n0;1;1,234\n0,5;2,5;2\n", {}),
        ("Time\tStroke\tLoad\ns\tcm\tN\n0\t0.1\t1234\n0.5\t0.25\t2000\n", {}),
        ("time_s,stroke_mm,force_n\ns,mm,-\n0,1,1234\n0.5,2.5,2000\n", {}),
        ("Hora,Curso,Carga [daN]\n10:00:00.0,1,123.4\n10:00:00.5,2.5,200\n", {}),
        ('time_s,stroke,force_n\n0,1,"1,234"\n0.5,2.5,"2,000"\n', {"decimal": "."}),
        (
            "n,CH1,CH2\n0,1234,1\n500,2000,2.5\n",
            {
                "columns": {"time": "n", "stroke": "ch2", "force": "CH1"},
                "time_unit": "ms",
                "force_unit": "N",
            },
        ),
    ],
)
@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
def test_recordings_as_people_save_them(path, text, settings, encoding):
    found = recording(path, text, encoding, **settings)
    assert np.allclose(found, [[0, 0.5], [1, 2.5], [1.234, 2]])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('time_s,stroke,force_n\n0,1,900\n0.5,2,"1,234"\n', 'line 3: in "1,234"'),
        ("time_s;stroke;force_n\n0;1;900\n1;2;1,234\n", 'line 3: in "1,234"'),
        ("time_s;stroke;force_n\n0;1,5;900\n1;2;1.234\n", 'line 3: in "1.234"'),
        ("time_s,stroke,force_n\n0,1,900\n1,2,1,234\n", "line 3: more cells"),
        ("time_s,stroke,force\n0,1,2\n", "force_unit"),
        ("time,stroke,force_n\n0,1,2\n", "time_unit"),
        ("time_s,stroke [V],force_n\n0,1,2\n", "the unit of"),
        ("time_s,position,force_n\n0,1,2\n", "--config"),
        ("time_s,stroke,ch2\n0,1,2\n", 'force = "NAME"'),
        ("time_s,stroke,force_n\n1,1,2\n0,1,2\n", "line 3: the time does not rise"),
        ("time_s,stroke,force_n\n0,1,2\n1,1,OVER\n", 'line 3: "force_n" is "OVER"'),
        ("time_s,stroke,force_n\n0,1,2\nfault\n2,1,2\n", 'line 3: "time_s" is "fault"'),
        ("time_s,stroke,force_n\n", "no numbers"),
    ],
)
def test_refused_recordings(path, text, words):
    with pytest.raises(InputError, match=words):
        recording(path, text)


def test_one_band_for_both_directions_in_any_order(path):
    found = band(path, "Curso (mm);Força mín. (N);Força máx. (N)\n100;3000;5000\n0;1000;2000\n")
    for direction in ("compression", "extension"):
        assert np.allclose(found.at(direction, np.array([50.0])), [[2], [3.5]])
    assert np.isnan(found.at("extension", np.array([101.0]))).all()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("stroke,min_kn,max_kn\n0,1,2\n9,4,3\n", "line 3: the least force"),
        ("stroke,min_kn,max_kn\n0,1,2\n9,,3\n", "line 3: a cell is empty"),
        ("stroke,min_kn,max_kn\n0,1,2\n0,1,3\n", "line 3: this stroke is given twice"),
        ("stroke,min_kn,max_kn\n0,1,2\n", "two rows"),
        ("stroke,compression_min_kn,compression_max_kn\n0,1,2\n9,1,2\n", "extension_min"),
        ("stroke,min_kn,max_kn\n" + "0,1,2\n" * 10_000, "limit of 10,000 lines"),
    ],
    ids=range(6),
)
def test_refused_bands(path, text, words):
    with pytest.raises(InputError, match=words):
        band(path, text)


@pytest.mark.parametrize("flag", ["middle=3", "left", "left=nan", "left=1,234"])
def test_refused_readings(flag):
    with pytest.raises(InputError, match="--reading"):
        plan().with_readings([flag])
