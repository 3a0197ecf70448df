"""Which column is which, however its header is spelled."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence

from agent.plantfile.forms import TableForm

# A header is compared without its case, width, spaces or punctuation, so `Loss (dB)` is loss_db.
ALIASES = {
    "id": "加入者ID 加入者番号 顧客ID 顧客番号 契約番号 要素ID 設備ID subscriber_id",
    "parent": "親 親ID 上位 上位ID 上位機器 接続先 収容先 parent_id",
    "model": "機種 型番 型式 モデル 受信機 receiver_model",
    "kind": "種別 種類",
    "loss_db": "損失 損失dB",
    "fiber_m": "ファイバ長 ファイバ長m ファイバー長 ファイバー長m 距離m fibre_m",
    "connectors": "コネクタ数 コネクター数 コネクタ",
    "ways": "分岐数 分配数",
    "output_dbm": "出力 出力dBm 光出力 光出力dBm",
    "noise_figure_db": "雑音指数 雑音指数dB",
    "channel_plan": "チャンネルプラン",
    "device": "装置 装置ID 機器 機器ID",
    "index": "インデックス SNMPインデックス snmp_index",
    "serial": "シリアル シリアル番号 製造番号 serial_number serial_no",
    "source": "ソース 取得元 取得方法",
    "in_service": "稼働 稼働中 利用中",
    "in_home_cn_db": "宅内CN 宅内CN比 宅内CNdB",
    "in_home_loss_db": "宅内損失 宅内損失dB",
    "coax_m": "同軸長 同軸長m",
    "rin_db_per_hz": "RIN_dB/Hz 相対強度雑音",
    "measured_rin_db_per_hz": "measured_RIN_dB/Hz 実測RIN",
    "outlet_ports": "端子数",
}
_LIKELY_SLIP = 0.85
_UNIT = re.compile("(k?m|dbm?|mw)$")


def fold(header: object) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", str(header)).casefold())


class Headers:
    def __init__(self, keys: Collection[str], table: TableForm) -> None:
        unmapped = [key for key in keys if key not in table.columns]
        self._own = {fold(key): key for key in unmapped} | {fold(h): key for key, h in table.columns.items()}
        self._aliases = {fold(alias): key for key in unmapped for alias in ALIASES.get(key, "").split()}
        self._ignored = set(map(fold, table.ignore_columns))

    def match(self, row: Sequence[object]) -> dict[str, list[int]]:
        """The places of each key's columns. A key's own name outranks its aliases."""
        folded = [(place, name) for place, name in enumerate(map(fold, row)) if name not in self._ignored]
        found: dict[str, list[int]] = {}
        for names in (self._aliases, self._own):
            rank: dict[str, list[int]] = {}
            for place, name in folded:
                if name in names:
                    rank.setdefault(names[name], []).append(place)
            found |= rank
        return found

    def unused(self, row: Sequence[object], found: Mapping[str, list[int]]) -> dict[str, str | None]:
        """Headers that are not read, each with the missing key that it is probably a slip for."""
        used = {place for places in found.values() for place in places}
        missing = {name: key for name, key in self._own.items() if key not in found}
        without_unit = {
            _UNIT.sub("", name): key for name, key in (self._aliases | self._own).items() if key not in found
        }
        unused = {}
        for place, header in enumerate(row):
            if place not in used and (name := fold(header)) and name not in self._ignored:
                close = difflib.get_close_matches(name, missing, 1, _LIKELY_SLIP)
                unused[str(header).strip()] = (
                    missing[close[0]] if close else without_unit.get(_UNIT.sub("", name))
                )
        return unused
