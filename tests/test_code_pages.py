"""The code page of a small model, from a few of its names."""

import random

import pytest

from pressure_tool.text import decode

# By code page and language. The names are model-written.
NAMES = {
    ("cp1250", "Polish"): "Łąkowa Żeromskiego Kościuszki Przepompownia_Południe Ujęcie Słoneczna Dąbrowskiego Leśna",
    ("cp1250", "Czech"): "Vodojem_Střed Nádražní Čerpací_stanice Náměstí Úpravna Křižíkova Průmyslová Havlíčkova",
    ("cp1250", "Hungarian"): "Petőfi Víztorony Szőlő Erdősor Gépház Kőrösi Vízmű Fő_utca",
    ("cp1250", "Croatian"): "Radićeva Vukovićeva Đakovačka Križanićeva Čvor Crpilište Preradovićeva Zagrebačka",
    ("cp1250", "Romanian"): "Staţia Ştefan_cel_Mare Bălcescu Libertăţii Piaţa Mărăşeşti Fântâna Griviţei",
    ("cp1251", "Russian"): "Ленина Насосная Резервуар Водозабор Гагарина Садовая Узел Скважина Башня Мира",
    ("cp1251", "Ukrainian"): "Шевченка Вузол Свердловина Київська Насосна Франка Соборна Водогін",
    ("cp1252", "French"): "Château_d'eau Réservoir Rivière Forêt Chèvrefeuille Général Hôpital Lumière",
    ("cp1252", "German"): "Hochbehälter Mühlweg Hauptstraße Schloßplatz Römerweg Brückenstraße Süd Höhe",
    ("cp1252", "Spanish"): "Depósito España Peñalara Constitución Válvula Andalucía Cañada Nº",
    ("cp1252", "Portuguese"): "São_João Estação Reservatório Conceição Praça Camões Nó Poço",
    ("cp1252", "Italian"): "Libertà Università Cantù Forlì Niccolò Località Unità Giosuè",
    ("cp1252", "Danish"): "Søndergade Vandværk Højdebeholder Åboulevard Nørrebro Kærvej Møllevej Strædet",
    ("cp1252", "mixed"): "Zürich São_João Peñalara Søndergade Rivière Libertà Straße Château Depósito",
    ("cp1253", "Greek"): "Δεξαμενή Αντλιοστάσιο Κόμβος Αθηνάς Ερμού Γεώτρηση Πλατεία Σταδίου",
    ("cp1254", "Turkish"): "Bağdat Çarşı Düğüm Yeşilyurt Kızılay İstasyon Atatürk_Bulvarı Şehitler Pınarbaşı",
    ("cp1255", "Hebrew"): "הרצל בריכה משאבה ירושלים צומת ויצמן בן_גוריון הנביאים מאגר",
    ("cp1256", "Arabic"): "خزان محطة_الضخ شارع_النيل المدينة عقدة الجامعة بئر السلام",
    ("cp1256", "Persian"): "مخزن_بالا خيابان_آزادي پمپ گره چاه ميدان انقلاب کوچه",
    ("gbk", "Chinese"): "高位水池 人民路 加压泵站 节点 水厂 解放大道 中山街 清水池",
    ("cp949", "Korean"): "배수지 정수장 가압장 세종대로 절점 중앙로 테헤란로 취수장",
    ("cp932", "Japanese"): "配水池 浄水場 ポンプ場 本町 桜通り 減圧弁 駅前 緑ヶ丘",
}


def model_with(names):
    return "[JUNCTIONS]\n" + "".join(f"{name}-{number} 10 1\n" for number, name in enumerate(names))


@pytest.mark.parametrize("in_capitals", [False, True])
@pytest.mark.parametrize(("code_page", "language"), NAMES)
def test_three_names_tell_the_code_page(code_page, language, in_capitals):
    names = NAMES[code_page, language]
    if in_capitals:
        names = names.upper()
    for seed in range(15):
        text = model_with(random.Random(seed).sample(names.split(), 3))
        assert decode(text.encode(code_page), "model.inp").text == text


@pytest.mark.parametrize(
    "remark",
    [
        "m³/h",
        "20°C",
        "20 °C",
        "Ø150",
        "ø 110",
        "Nº 3",
        "1ª fase",
        "5 €",
        "zone 1 – 2",
        "“old” main",
        "à voir",
        "½ inch",
        "m²",
        "© 2020",
        "5 µm",
        "St John’s",
        "J1\xa010\xa0day",
        "PUMP\xa0HEAD\xa0a LINK\xa0P\xa0OPEN Units\xa0LPS",
    ],
)
def test_a_lone_western_sign_stays_western(remark):
    assert decode(f"J1 10 1 ;{remark}\n".encode("cp1252"), "model.inp").encoding == "cp1252"


@pytest.mark.parametrize("prefixes", ["У Т", "К", "ПГ ВК", "НС РЧВ", "ВК ПГ НС У", "Т К Н"])
def test_cyrillic_initials_before_numbers(prefixes):
    assert decode(model_with(prefixes.split() * 5).encode("cp1251"), "model.inp").encoding == "cp1251"


def test_a_title_from_dos():
    assert decode(b"[TITLE]\nProvince of Almer\xa1a\n", "model.inp").text == "[TITLE]\nProvince of Almería\n"


def test_any_bytes_can_be_written_back():
    for seed in range(200):
        chance = random.Random(seed)
        data = b"[TITLE]\n\xff" + bytes(chance.randrange(1, 256) for _ in range(chance.choice([1, 5, 200])))
        decoded = decode(data, "model.inp")
        assert decoded.text.encode(decoded.encoding) == data
