"""Times as loggers write them, zones, and summer time."""

import datetime
from zoneinfo import ZoneInfo

import pytest

from pressure_tool import InputError
from tests.readings.day import TIMES, by_hour, read, wide

MADRID = ZoneInfo("Europe/Madrid")
UTC = datetime.UTC


def unix(moment, zone=UTC):
    return int(moment.replace(tzinfo=zone).timestamp())


def with_marks(template, morning, afternoon):
    return lambda t: template.format(t=t, h=t.hour % 12 or 12, mark=afternoon if t.hour >= 12 else morning)


@pytest.mark.parametrize(
    ("template", "morning", "afternoon"),
    [
        ("{t:%d/%m/%Y} {h}:00 {mark}", "a. m.", "p. m."),
        ("{t:%d/%m/%Y} {h}:00:00\u202f{mark}", "a.\xa0m.", "p.\xa0m."),
        ("{t:%m/%d/%y} {h}:00{mark}", "a", "p"),
        ("{t:%d/%m/%Y} {h}:00 {mark}", "π.μ.", "μ.μ."),
        ("{t:%d/%m/%Y} {h}:00 {mark}", "πμ", "μμ"),
        ("{t:%d/%m/%Y} {h}:00 {mark}", "ص", "م"),
        ("{t:%Y/%m/%d} {h}:00 {mark}", "ق.ظ", "ب.ظ"),
        ("{t:%d/%m/%Y} {h}:00 {mark}", "SA", "CH"),
        ("{t:%d.%m.%Y} {h}:00 {mark}", "ÖÖ", "ÖS"),
        ("{t:%d.%m.%Y} {h}:00 {mark}", "vorm.", "nachm."),
        ("{t:%d.%m.%Y} {h}:00 {mark}", "p.d.", "m.d."),
        ("{t:%Y-%m-%d} {mark} {h}:00:00", "오전", "오후"),
        ("{t:%Y/%m/%d} {mark}{h}:00", "上午", "下午"),
        ("{t:%Y}年{t.month}月{t.day}日 {mark}{h}時00分", "午前", "午後"),
        ("{t:%Y.%m.%d}. {mark} {h}:00", "de.", "du."),
        ("{t:%d}-MAR-25 {h:02}.00.00.000000 {mark}", "AM", "PM"),
        ("{h}:00 {mark}", "a. m.", "p. m."),
    ],
)
def test_morning_and_afternoon_in_any_language(write, template, morning, afternoon):
    read(write(wide(time=with_marks(template, morning, afternoon), delimiter=";"), "r.csv")).assert_clean()


def test_a_word_beside_the_time_that_might_be_such_a_mark_is_refused(write):
    text = wide(time=with_marks("{t:%d/%m/%Y} {h}:00 {mark}", "early", "late"))
    with pytest.raises(InputError, match=r"line 2: the time .* has a word that is not known, 'early'"):
        read(write(text, "r.csv"))


@pytest.mark.parametrize(
    ("header", "time"),
    [
        ("Time (mins)", lambda t: 60 * t.hour),
        ("time [Minuten]", lambda t: 60 * t.hour),
        ("minutes since start", lambda t: 60 * t.hour),
        ("time_min", lambda t: 60 * t.hour),
        ("Elapsed (secs)", lambda t: 3600 * t.hour),
        ("Zeit [s]", lambda t: 3600 * t.hour),
        ("t (ms)", lambda t: 3_600_000 * t.hour),
        ("Time (hrs)", lambda t: t.hour),
        ("Time (days)", lambda t: t.hour / 24),
        ("timestamp", unix),
        ("timestamp", lambda t: f"{unix(t)}.000"),
        ("Time (s)", unix),
        ("epoch_ms", lambda t: 1000 * unix(t)),
        ("time", lambda t: 10**9 * unix(t)),
        ("time", lambda t: f"{t:%Y%m%d%H%M%S}"),
        ("time", lambda t: f"{t:%Y%m%d%H}"),
        ("time", lambda t: f"{t:%Y%m%dT%H%M}"),
        ("time", lambda t: 45733 + t.hour / 24),
        ("Horodatage", lambda t: f"lun. 17 mars 2025 {t:%Hh%M}"),
        ("Aika", lambda t: f"17.3.2025 klo {t.hour}.00"),
        ("time", lambda t: f"Mon Mar 17 {t:%H:%M:%S} CET 2025"),
        ("Date (mm/dd/yyyy)", lambda t: f"03/04/2025 {t:%H:%M}"),
    ],
)
def test_each_way_to_write_the_hours_of_a_day(write, header, time):
    read(write(wide(header, time), "r.csv")).assert_clean()


@pytest.mark.parametrize(
    ("header", "template"),
    [
        ("Date,Time", "{t:%d/%m/%Y},{t:%H:%M}"),
        ("Hora,Fecha", "{t:%H:%M:%S},{t:%d/%m/%Y}"),
        ("Päivä,Kello", "{t:%d.%m.%Y},{t:%H:%M}"),
        ("Date,Hour", "{t:%Y%m%d},{h}"),
    ],
)
def test_a_date_and_a_time_in_two_columns(write, header, template):
    found = read(write(by_hour(f"{header},J1,P0", template + ",{J1},{P0}"), "r.csv"))
    found.assert_clean(["J1", "P0"])
    assert found.readings.time_text(found.readings.seconds[15]) == "2025-03-17 15:00:00"


def test_the_unit_of_time_may_stand_in_the_row_of_units(write):
    lines = wide(time=lambda t: 60 * t.hour).splitlines()
    read(write("\n".join([lines[0], "min,m,m,m,m,m,l/s", *lines[1:]]), "r.csv")).assert_clean()


def test_an_unknown_unit_of_time_is_refused(write):
    with pytest.raises(InputError, match="'ticks' is not a unit of time"):
        read(write(wide("Time (ticks)", lambda t: 4 * t.hour), "r.csv"))


def test_a_month_is_known_by_its_whole_name(write):
    """Finland's November starts as March does."""
    found = read(write("time,J1\n17 marraskuuta 2025 6:00,30\n", "r.csv")).readings
    assert found.time_text(found.seconds[0]) == "2025-11-17 06:00:00"


# ---- Zones


def in_utc(moment):
    return moment.replace(tzinfo=MADRID).astimezone(UTC)


@pytest.mark.parametrize(
    ("header", "time", "settings"),
    [
        ("time", lambda t: unix(t, MADRID), {"timezone": "Europe/Madrid"}),
        ("time", lambda t: f"{in_utc(t):%Y-%m-%dT%H:%M:%SZ}", {"timezone": "europe/madrid"}),
        ("time", lambda t: f"{in_utc(t):%Y-%m-%dT%H:%M:%SZ}", {"timezone": "UTC+1"}),
        ("time (UTC)", lambda t: f"{in_utc(t):%Y-%m-%d %H:%M}", {"timezone": "+01:00"}),
        ("time", lambda t: f"{in_utc(t):%Y-%m-%d %H:%M}", {"timezone": "Europe/Madrid", "logger_timezone": "UTC"}),
        ("time", str, {"timezone": "America/Lima"}),
        ("time", lambda t: t.replace(tzinfo=MADRID).isoformat(), {}),
    ],
)
def test_times_come_to_the_networks_own_clock(write, header, time, settings):
    found = read(write(wide(header, time), "r.csv"), **settings)
    found.assert_clean()
    assert found.warnings == []


def test_utc_without_a_zone_is_pointed_out(write):
    assert "give --timezone" in read(write(wide(time=unix), "r.csv")).said


def test_a_file_in_utc_follows_the_offset_of_another(write):
    local = write(by_hour("time,J1", "{t:%Y-%m-%dT%H:%M}+01:00,{J1}"), "a.csv")
    lines = wide(time=lambda t: unix(t, MADRID)).splitlines()
    meter = write("\n".join(f"{line.split(',')[0]},{line.split(',')[-1]}" for line in lines), "b.csv")
    read([meter, local]).assert_clean(["J1", "P0"])


def across(day, spell, step_min=60):
    """Six hours from local midnight, with a value that counts the readings."""
    start = datetime.datetime.fromisoformat(day).replace(tzinfo=MADRID).astimezone(UTC)
    moments = [start + datetime.timedelta(minutes=minutes) for minutes in range(0, 360, step_min)]
    return ["time,J1", *(f"{spell(each.astimezone(MADRID))},{40 + count / 100}" for count, each in enumerate(moments))]


def on_the_wall(moment):
    return f"{moment:%Y-%m-%d %H:%M}"


SPRING, AUTUMN = "2025-03-30", "2025-10-26"


@pytest.mark.parametrize(("day", "hours"), [(SPRING, [0, 1, 3, 4, 5, 6]), (AUTUMN, [0, 1, 2, 2, 3, 4])])
@pytest.mark.parametrize(
    ("spell", "settings"),
    [
        (on_the_wall, {"timezone": "Europe/Madrid"}),
        (datetime.datetime.isoformat, {}),
        (lambda t: int(t.timestamp()), {"timezone": "Europe/Madrid"}),
    ],
)
@pytest.mark.parametrize("direction", [1, -1])
def test_no_reading_is_lost_or_moved_when_summer_time_begins_or_ends(write, day, hours, spell, settings, direction):
    header, *lines = across(day, spell)
    found = read(write("\n".join([header, *lines[::direction]]), "r.csv"), **settings)
    assert found.hours == hours
    assert found.columns["J1"] == pytest.approx([40 + count / 100 for count in range(6)])
    assert set(found.readings.seconds[1:] - found.readings.seconds[:-1]) == {3600}


def test_without_a_zone_the_repeated_hour_counts_once_and_is_said(write):
    found = read(write("\n".join(across(AUTUMN, on_the_wall, step_min=15)), "r.csv"))
    assert found.hours == [quarter / 4 for quarter in range(20)]
    assert "An hour of 2025-10-26 is there twice" in found.said


def test_an_hour_that_is_repeated_on_another_day_is_refused(write):
    text = "\n".join(across(AUTUMN, on_the_wall)).replace(AUTUMN, "2025-10-28")
    with pytest.raises(InputError, match="line 5: 'J1' already has another reading"):
        read(write(text, "r.csv"))


def test_a_logger_that_ignores_summer_time_is_found_out(write):
    path = write(wide(time=lambda t: t.replace(day=30)), "r.csv")
    with pytest.raises(InputError, match=r"line 4: the clocks skipped 2025-03-30 02:00.*--logger-timezone"):
        read(path, timezone="Europe/Madrid")
    assert read(path, timezone="Europe/Madrid", logger_timezone="+01:00").hours[:4] == [0, 1, 3, 4]


def test_an_options_time_is_local_unless_it_has_an_offset(write):
    found = read(write(wide(time=lambda t: unix(t, MADRID)), "r.csv"), timezone="Europe/Madrid").readings
    for text in ("15:00", "2025-03-17 15:00", "2025-03-17T14:00Z", str(unix(TIMES[15], MADRID))):
        assert found.clock.parse(text, "--onset", inside=True) == found.seconds[15]


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"timezone": "Madird"}, "Did you mean Europe/Madrid"), ({"logger_timezone": "UTC"}, "Add --timezone")],
)
def test_a_zone_that_cannot_be_used(write, settings, words):
    with pytest.raises(InputError, match=words):
        read(write(wide(), "r.csv"), **settings)
