"""The languages with an alphabet that a guess knows. Frequencies are rough, in thousandths of a text's letters.

Most patterns tell apart two letters that share a byte, as è and č do, or ø and ř.
"""

from pressure_tool.code_pages.spelling import Alphabet

_WESTERN = {"cp1252": 0.0, "cp850": -7.0}
_RARE_WESTERN = {"cp1252": -2.5}
_CENTRAL = {"cp1250": -1.3, "cp852": -7.0, "iso8859_2": -5.0}
_BALTIC = {"cp1257": -3.5}

_FRENCH = Alphabet(
    _WESTERN,
    "é25 è7 à2 ê2 ç1.5 ô2 â2 î1 û0.6 ù0.3 ë0.6 ï0.5 œ0.5 ü0.1 ÿ0.05",
    odd=r"è(?![b-df-hj-np-tv-z]{1,2}u?e|s\b)|\bè|ç(?![aou])|[êâîô]\b|ù\B|à\B|(?<![aeou])[ëï]",
    typical=r"è[a-z]{1,2}es?\b|ée|ê[tncm]|ât|ô[tnlmp]|\bà\b",
)
_GERMAN = Alphabet(_WESTERN, "ü8 ä6 ö5 ß8 é0.2", odd=r"(?<![aeiouäöü])ß", typical=r"aße")
_SPANISH = Alphabet(
    _WESTERN,
    "í8 ó9 á7 é5 ñ5 ú2 ü0.2",
    odd=r"ñ(?![aeiouáéíóú])|(?<![aeiou])ñ|[áéíóú]\w*[áéíóú]",
    typical=r"ón\b|ía|ñ[aeo]",
)
_CATALAN = Alphabet(
    _RARE_WESTERN, "à5 è3 é5 í4 ó5 ò3 ç2 ú1.5 ï0.6 ü0.4", odd=r"[èò][aeiou]|[aeo][èò]|[àèéíòóú]\w*[àèéíòóú]"
)
_PORTUGUESE = Alphabet(
    _WESTERN,
    "ã10 ç7 á6 é5 í4 ó4 ê2 õ1.5 â1.5 ú1.5 ô1.5 à0.6",
    odd=r"ã(?![oe]|s?\b)|õ(?!e)|ç(?![aouãõáóúâ])|â(?![nm])|[áéíóúâêô]\w*[áéíóúâêô]|\Bà|à(?!s?\b)",
    typical=r"ão|õe|ç[ãõ]|ênc|ês\b|\bé\b",
)
_ITALIAN = Alphabet(_WESTERN, "à5 è2 ù1.5 ò1.5 ì1 é0.6", odd=r"[àèéìòù]\B", typical=r"(?:[àìòù]|uè)\b")
_DUTCH = Alphabet(_RARE_WESTERN, "ë3 é1 ï1 è0.3 ö0.3 ü0.2 ä0.2 â0.3 û0.2 ú0.2", odd=r"(?<![aeiou])[ëï]|è[aeiou]")
_DANISH_AND_NORWEGIAN = Alphabet(
    _WESTERN,
    "ø13 å9 æ8 é0.3",
    odd=r"(?<![rl])[øæ][aouáíéý]|[aeiou]æ\b|[áíéý]ø",
    typical=r"ø[rnyjl]|æ[rnlk]|år",
)
_SWEDISH_AND_FINNISH = Alphabet(_WESTERN, "ä22 ö13 å10 é0.3", typical=r"väg|ää")
_ICELANDIC = Alphabet(
    _RARE_WESTERN,
    "ð30 á16 í15 ó13 þ8 æ9 ö9 ú7 é3 ý2.5 ø1",
    odd=r"\bð|þ(?![aeiouyáéíóúýæöjrv])|ý\b|[aeiouý]þ",
    typical=r"\bþ|[ðg]ur\b|[ar]ð",
)
_MIXED_WESTERN = Alphabet(  # names from several of these languages
    {"cp1252": -2.0},
    "é15 ü6 ä6 ö6 á6 í5 ó6 ã4 ç4 è4 à3 ß4 ñ3 ø3 å3 æ2 ê2 â2 ô2 ú2 ë1.5 ï1.5 î1 õ1 û0.7 ù0.7 ò0.7 ì0.5 œ0.3 ÿ0.3",
    odd=r"[èêìòùæ][aeiou]|[aeiou]è|ø[aeiouáíéý]|õ(?!e)|ã(?![oe]|s?\b)|ñ(?![aeiou])|[êâîô]\b|(?<!u)è\b|[ìòù]\B",
)

_POLISH = Alphabet(
    _CENTRAL,
    "ł20 ó9 ą9 ę10 ś7 ż8 ń5 ć3 ź1.2",
    odd=r"[ńćśź][aeiouyąęó]|\b[ąęń]|[aeouy][ąę]",
    typical=r"ńs|ów|ł[aouyóąę]|ś[cćlw]|[iz][ąę]",
)
_CZECH = Alphabet(
    _CENTRAL,
    "á24 í27 ě12 é10 ř12 ý9 č12 š10 ž9 ů5 ú1.5 ň1.5 ť0.6 ď0.4 ó0.3",
    odd=r"(?<![bdfmnptv])ě|\b[ůý]|[aeiouáéí][ýů]|ř[rl]|[rl]ř|ý[a-zá-ž]*ý",
    typical=r"ř[íeiá]|[kvn][áý]\b|ní\b|č[kn]|[nmv]ě",
)
_SLOVAK = Alphabet(
    _CENTRAL,
    "á22 í12 č12 ý9 ž9 š10 é8 ú8 ľ5 ť4 ň2.5 ô2 ä1 ó1 ď1.5 ĺ0.2 ŕ0.1",
    odd=r"\bý|[aeiouáéí]ý|[ĺŕ]\b|\b[ĺŕ]|ý\w*ý",
    typical=r"[kvn][áý]\b|č[kn]",
)
_HUNGARIAN = Alphabet(_CENTRAL, "á35 é33 ö11 ó11 ő11 ü6 í5 ú5 ű2.5", typical=r"ő[rzfl]|ő\b")
_CROATIAN_AND_SLOVENE = Alphabet(_CENTRAL, "č12 š11 ć8 ž7 đ2.5", typical=r"ić|č[kn]|[ie]č")
_ROMANIAN = Alphabet(
    _CENTRAL,
    "ă26 ş15 ţ12 î5 â7",
    odd=r"ă[oe]|â\b|\bţ[^aă]|ţ[b-df-hj-np-tv-z]",
    typical=r"şt|ţ[aiăe]|ân|\bîn",
)
_TURKISH = Alphabet(
    {"cp1254": -1.3, "cp857": -7.0},
    "ı48 ü19 ş17 ç12 ğ11 ö8 â0.5 î0.2 û0.2",
    odd=r"\bğ|(?<![aeiouıöüâ])ğ|[aeiouıöü]ı|ı[aeiouıöü]",
    typical=r"ı\w{1,2}ı|ğ[ıiuld]|\bş[ae]|[şsl]ı\b|aş|eş",
)
_LITHUANIAN = Alphabet(_BALTIC, "ė17 š13 ų12 ž9 ą5 į5 č5 ū5 ę2", typical=r"ų\b|ės?\b|či")
_LATVIAN = Alphabet(_BALTIC, "ā38 ē18 ī18 š11 ū5 ņ5 ļ4 ž3 ķ2 ģ1.5 č1.5")
_ESTONIAN = Alphabet({"cp1252": -3.0, **_BALTIC}, "õ12 ä13 ü8 ö3 š0.3 ž0.2", odd=r"õ\b")
_VIETNAMESE = Alphabet(
    {"cp1258": -4.5},
    "đ20 ư22 ơ18 ô22 ê20 â15 ă5 à20 á15 ó5 í4 ú4 ù3 é1 è1 \N{COMBINING DOT BELOW}40 \N{COMBINING ACUTE ACCENT}30 "
    "\N{COMBINING GRAVE ACCENT}28 \N{COMBINING HOOK ABOVE}20 \N{COMBINING TILDE}8",
    odd=r"(?<![aeiouyăâêôơư])[\u0300-\u0323]|\w{8}",
    typical="ươ",
)

_CYRILLIC = Alphabet(
    {"cp1251": -1.0, "cp866": -6.0, "koi8_r": -7.0, "iso8859_5": -8.0, "mac_cyrillic": -8.0},
    "о95 а95 е72 и65 н65 р52 с52 т50 в46 к45 л44 д29 м28 п25 у25 я23 з17 г17 б16 ы14 ь14 й13 ч12 ж9 х9 ц9 ш8 ю5 "
    "щ3 ф3 э2 ъ2 ё1 і10 ї1.5 є1.2 ґ0.1 ў0.4 ј2 љ0.5 њ0.5 ћ0.8 ђ0.4 џ0.1 ќ0.1 ѓ0.1",
    vowels="аеёиоуыэюяіїєъ",
    odd=r"\b[ьыъ]|[аеиоуыэюяьъй][ьыъ]|[бвгджзклмнпрстфхцчшщ]й|[бвгджзклмнпрстфхцчшщ]{5}",
    typical=r"ая\b|[иыо]й\b|ск|ов|\bул|ст",
    has_initials=True,
)
_GREEK = Alphabet(
    {"cp1253": -1.5, "iso8859_7": -5.0},
    "α105 ο85 ι70 ε60 τ60 σ55 ν56 ρ50 η42 υ40 κ40 π36 λ36 μ32 ς30 γ20 δ19 ω16 θ12 χ11 φ9 β8 ξ4 ζ4 ψ1.5 "
    "ά19 ί21 έ13 ό16 ή12 ύ10 ώ7 ϊ0.8 ϋ0.2 ΐ0.2",
    vowels="αεηιουωάέήίόύώϊϋΐ",
    odd=r"ς\B|\Bσ\b|(?<=\w{4})[βγδζθκλμξπρτφχψ]\b|[άέήίόύώ]\w*[άέήίόύώ]|[βγδζθκλμνξπρστφχψ]{4}",
    typical=r"ο[υύ]|[εα][ιί]|[οηαόήά]ς\b|[ιί][αάο]",
)
_HEBREW = Alphabet(
    {"cp1255": -1.5},
    "י108 ו100 ה82 ר68 ל62 א55 ב52 ת50 מ48 ש44 נ36 ד32 ע30 ח26 ם24 ק24 ן20 פ19 כ18 ג17 ס16 צ13 ט13 ז11 ך4 ף3 ץ2.5 ׳1 ״1",
    vowels="",
    odd=r"[ךםןףץ]\B|(?<=\w\w)[כמנפצ]\b",
    typical=r"ים\b|ות\b|ון\b|\bה|\Bה\b",
)
_ARABIC_AND_PERSIAN = Alphabet(
    {"cp1256": -1.0},
    "ا135 ل80 ي85 ر62 م60 ن58 و52 ه40 د45 ب42 ت38 س32 ع24 ة18 ش18 ف18 ق16 ك14 ح16 ز15 ج14 خ13 ک10 ص9 ط8 أ7 گ6 پ5 "
    "ى4 ض4 غ4 آ4 إ3 ث3 ذ3 چ2.5 ئ2 ظ1.5 ء1.5 ژ0.6 ؤ0.5 ـ0.5 \u200c3",
    vowels="",
    odd=r"ة\B|\b[ةىئؤء]|اا",
    typical=r"\bال|ة\b|ان\b",
)
_THAI = Alphabet(
    {"cp874": -4.0},
    "า75 น65 ร58 อ42 ก40 เ40 ง38 ่36 ม36 ั36 ้32 ว30 ย29 ล26 ด25 ี27 ท23 ิ24 ต20 ส22 บ19 ะ18 ห17 ป16 ค16 พ14 จ13 แ12 "
    "ุ12 ช12 ข10 ์10 ไ9 ใ8 ู8 ื8 ำ7 โ7 ถ7 ็6 ศ5 ึ4 ผ4 ธ4 ณ4 ซ4 ภ3 ษ3 ญ3 ฟ1.5 ฐ1 ฉ1 ฝ0.8 ฤ0.4 ๊0.4 ฮ0.4 ฒ0.4 ฎ0.3",
    vowels="",
    odd=r"(?<![ก-ฮ])[ัิ-ู]|(?<![ก-๎])[ะาำ็-์]|[เ-ไ](?![ก-ฮ])",
)

ALPHABETS = (
    _FRENCH,
    _GERMAN,
    _SPANISH,
    _CATALAN,
    _PORTUGUESE,
    _ITALIAN,
    _DUTCH,
    _DANISH_AND_NORWEGIAN,
    _SWEDISH_AND_FINNISH,
    _ICELANDIC,
    _MIXED_WESTERN,
    _POLISH,
    _CZECH,
    _SLOVAK,
    _HUNGARIAN,
    _CROATIAN_AND_SLOVENE,
    _ROMANIAN,
    _TURKISH,
    _LITHUANIAN,
    _LATVIAN,
    _ESTONIAN,
    _VIETNAMESE,
    _CYRILLIC,
    _GREEK,
    _HEBREW,
    _ARABIC_AND_PERSIAN,
    _THAI,
)
