"""Small gravity and space weather files, with made-up values."""

FIELD = """A made-up field for tests, whose radius is that of Mars.
begin_of_head ==========
product_type     gravity_field
modelname        SAMPLE
gravity_constant 0.4282837D+14
radius           0.3396D+07
max_degree       3
errors           formal
norm             fully_normalized
key L M C S sigma_C sigma_S
end_of_head ============
gfc 0 0  1.0      0.0      0.0   0.0
gfc 2 0 -8.75D-04 0.0      1D-10 0.0
gfc 2 1  4.0e-10  2.0e-11  1D-10 1D-10
gfc 2 2 -8.5e-05  4.9e-05  1D-10 1D-10
gfc 3 0 -1.2e-05  0.0      1D-10 0.0
gfc 3 1  3.8e-06  2.5e-05  1D-10 1D-10
gfc 3 2 -1.6e-05  8.4e-06  1D-10 1D-10
gfc 3 3  3.5e-05  2.6e-05  1D-10 1D-10
"""

_KP, _AP = " 20" * 8 + " 160", "   7" * 8
WEATHER_TEXT = f"""DATATYPE CssiSpaceWeather
VERSION 1.2
# A comment
NUM_OBSERVED_POINTS 2
BEGIN OBSERVED
2050 03 01 2950 19{_KP}{_AP}   9 0.4 2 100 150.1 0 151.1 152.1 201.5 181.5 171.5
2050 03 02 2950 20{_KP}{_AP}  31 0.4 2 100 150.2 0 151.2 152.2 938.6 182.5 172.5
END OBSERVED

BEGIN DAILY_PREDICTED
2050 03 03 2950 21{_KP}{_AP}  12 0.4 2 100 150.3   151.3 152.3 203.5 183.5 173.5
END DAILY_PREDICTED

BEGIN MONTHLY_PREDICTED
2050 04 01 2951 23{" " * 70} 100 150.4   151.4 152.4 204.5 184.5 174.5
2050 05 01 2952 26{" " * 70} 100 150.5   151.5 152.5 205.5 185.5 175.5
END MONTHLY_PREDICTED
"""
WEATHER_CSV = """\
DATE,BSRN,AP_AVG,F10.7_OBS,F10.7_ADJ,F10.7_DATA_TYPE,F10.7_OBS_CENTER81,F10.7_OBS_LAST81
2050-03-01,2950,9,201.5,150.1,OBS,181.5,171.5
2050-03-02,2950,31,938.6,150.2,INT,182.5,172.5
2050-03-03,2950,12,203.5,150.3,PRD,183.5,173.5
2050-04-01,2951,,204.5,150.4,PRM,184.5,174.5
2050-05-01,2952,,205.5,150.5,PRM,185.5,175.5
"""
