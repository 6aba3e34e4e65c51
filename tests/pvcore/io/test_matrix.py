import pytest

from pvcore import InputError
from pvcore.io.curves import ReadOptions
from pvcore.io.matrix import parse_matrix

ROWS = "200,25,1.0,20,0.9,16\n1000,50,5.2,19.8,4.7,15.5\n"


def parse(text, encoding="utf-8"):
    return parse_matrix(text.encode(encoding), ReadOptions())


@pytest.mark.parametrize(
    "text",
    [
        "irradiance,temperature,i_sc,v_oc,i_mp,v_mp\n" + ROWS,
        "effective_irradiance,temp_cell,I_sc (A),V_oc (V),I_mpp (A),V_mpp (V)\n" + ROWS,
        "G,T,Isc,Voc,Imp,Vmp,Pmp\n" + ROWS.replace("\n", ",\n"),
        "Module 7\n\nG,T,Isc,Uoc,Impp,Umpp\nW/m²,°C,A,V,A,V\n" + ROWS,
        "Einstrahlung,Tj,Isc,Uoc,Current at MPP (A),Voltage at MPP (V)\n" + ROWS,
        "t,Air temperature,POA irradiance,PV module back surface temperature,Isc,Voc,Vmp,Pmp (kW)\n"
        "0,9,200,25,1,20,16,0.0144\n60,11,1000,50,5.2,19.8,15.5,0.07285\n",
        "E [kW/m²];Tmod [K];ISC [mA];VOC [mV];Pmax [W];Vmp [V]\n"
        "0,2;298,15;-1000;20000;14,4;16\n1;323,15;-5200;19800;72,85;15,5\n",
        "Irradiance_Wm2\tTemp_C\tIsc_A\tVoc_V\tImp_mA\tPmp_W\n"
        "200\t25\t1\t20\t900\t14.4\n1000\t50\t5.2\t19.8\t4700\t72.85\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_headers_units_and_encodings(text, encoding):
    found = parse(text, encoding)
    columns = found.irradiance, found.temperature, found.i_sc, found.v_oc, found.v_mp, found.p_mp
    assert [column[1] for column in columns] == pytest.approx([1000, 50, 5.2, 19.8, 15.5, 72.85])


def test_rows_that_cannot_be_used_are_named():
    found = parse("G,T,Isc,Voc,Imp,Vmp\n" + ROWS + "400,25,2,,1.8,16\n400,50,2,19,2.8,16\n")
    assert len(found.i_sc) == 2
    assert [note[:15] for note in found.notes[1:]] == ["left out line 4", "left out line 5"]
    with pytest.raises(InputError, match="no row of the matrix can be used"):
        parse("G,T,Isc,Voc,Imp,Vmp\n400,50,2,19,2.8,16\n")


@pytest.mark.parametrize("header", ["G,T,Isc,Voc,voltage,current", "G,T,a,b,V,I", "1,2,3,4,5,6"])
def test_a_table_of_curves_is_no_matrix(header):
    assert parse(f"{header}\n{ROWS}") is None
