"""How likely some words are in Chinese, Japanese or Korean, in nats as for the alphabets.

Each national standard keeps its everyday characters in one block. Of those, a few hundred make up most of the names
of places and waterworks.
"""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from math import log

_PUNCTUATION = re.compile("[\u3000-\u3011\uff01-\uff5e·—…“”℃㎜㎡㎥①-⑩Ⅰ-Ⅹ]")
_PUNCTUATION_NATS = -7.5
_EVERYDAY_NATS = -8.8
_RARE_NATS = -14.0
_COMMONEST_SHARE = 0.3  # of the characters in names
_COMMON_SHARE = 0.5

# Two accents, or an accent and a letter, read as one character in the midst of a Latin word.
_BESIDE_LATIN = re.compile(r"(?<=[a-z])[^\x00-\x7f]|[^\x00-\x7f](?=[a-z])|(?<=[A-Z])[^\x00-\x7f](?![^\x00-\x7f])")
_BESIDE_LATIN_NATS = -3.0


@dataclass(frozen=True)
class Script:
    code_pages: Mapping[str, float]  # each with its likelihood before any text is seen, in nats against cp1252
    commonest: str
    common: str
    everyday_leads: range  # the first bytes of the block of everyday characters, in the first code page
    first_trail: int  # the least second byte in that block

    def nats(self, text: str) -> float:
        counts = Counter(character for character in text if not character.isascii())
        total = sum(count * self._character_nats(character) for character, count in counts.items())
        return total + _BESIDE_LATIN_NATS * len(_BESIDE_LATIN.findall(text))

    def _character_nats(self, character: str) -> float:
        if character in self.commonest:
            return log(_COMMONEST_SHARE / len(self.commonest))
        if character in self.common:
            return log(_COMMON_SHARE / len(self.common))
        if _PUNCTUATION.match(character):
            return _PUNCTUATION_NATS

        encoded = character.encode(next(iter(self.code_pages)), "replace")
        is_everyday = encoded[0] in self.everyday_leads and encoded[-1] >= self.first_trail
        return _EVERYDAY_NATS if is_everyday else _RARE_NATS


_SIMPLIFIED_CHINESE = Script(
    {"gbk": 0.0, "gb18030": -1.0},
    commonest="水管路街市区县村站泵池厂节点东西南北中大山",
    common=(
        "水管网道路街巷区市县镇乡村省州城厂站泵阀池塔库井源节点线段干支主供给配输进出入口压力流量高低位加减调蓄清净"
        "东西南北中上下前后左右内外大小新老旧长一二三四五六七八九十百千万号第期组栋楼层户用需模型式曲时间日月年工业"
        "商居民生活消防学校医院公园场广司厦店桥门山河江湖海港湾溪泉沙石林花田家庄里坊苑府岭岗坪塘洲岛阳光明星云天龙"
        "凤金银华国人和平安宁兴福康乐永建设解放文化胜利红青白黄绿春环滨科技开发太原京武汉苏昌德济庆成都江浦丰泰定通"
        "王李张刘陈杨赵周吴马的是在有为不了以及与自来表测监计总分地面机电车交行政心连接头径直度标常备改造现状规划方案"
        "孙朱胡郭何罗郑梁谢宋唐许韩冯邓曹彭曾肖董袁潘于蒋蔡余杜叶程魏吕丁任沈姚卢姜崔钟谭陆汪范廖贾夏秦徐玉梅兰秀"
    ),
    everyday_leads=range(0xB0, 0xD8),
    first_trail=0xA1,
)
_TRADITIONAL_CHINESE = Script(
    {"cp950": -3.5},
    commonest="水管路街市區縣村站池廠節點東西南北中大山",
    common=(
        "水管網道路街巷弄區市縣鎮鄉村里城廠站泵閥池塔庫井源節點線段幹支主供給配輸進出入口壓力流量高低位加減蓄清淨抽"
        "東西南北中上下前後內外大小新長一二三四五六七八九十號第樓用模型時日月年工業民生學校院公園場橋門山河江湖海港"
        "灣溪林花田家陽光明天龍金華國人和平安興福康樂永建文化台臺正義仁愛忠孝信德成功復竹頭埔的是在有自來"
    ),
    everyday_leads=range(0xA4, 0xC7),
    first_trail=0x40,
)
_JAPANESE = Script(
    {"cp932": -2.0, "euc_jp": -5.0},
    commonest="水管配市区町村場池丁目東西南北中大山川田ンー",
    common=(
        "水管網道路通区市町村県都丁目番号場池槽塔井源節点線幹支給配送浄受圧力流量高低加減弁東西南北中上下前内大小新"
        "一二三四五六七八九十第本山川田野原島崎沢谷橋宮松木井岡浜台丘森平和日月年学校公園駅団地のがはにをとケヶ"
        "ーアイウエオカキクコサシスセタチツテトナニハフマミムメモラリルレロンッグジズダデドバブプポ"
    ),
    everyday_leads=range(0x82, 0x99),
    first_trail=0x40,
)
_KOREAN = Script(
    {"cp949": -1.0},
    commonest="수도관로길동리구시군읍면가배지정장대산천",
    common=(
        "수도관로길동리구시군읍면가번배지정장취가압펌프밸브감저조탱크절점유량계블록소중대급송본선망고상하남북서신내외"
        "산천강해호포원진성주양평안영광명화문덕봉암곡촌교학공단아파트마을청한국인전경기부울용운월일이삼사오육칠팔구십"
        "제차층역앞입출연결분모델패턴간요사용의는은에를다자재현삼석송죽매백금은태복창종의개거건과김나노논당두라래림목"
        "무미민박반방법변보세순승실여예옥우위임잠적충치통풍함항행향흥회효황홍터센스레테"
    ),
    everyday_leads=range(0xB0, 0xC9),
    first_trail=0xA1,
)

SCRIPTS = (_SIMPLIFIED_CHINESE, _TRADITIONAL_CHINESE, _JAPANESE, _KOREAN)
