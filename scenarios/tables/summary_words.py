"""The words by which people label a row that sums up other rows."""

import re
import unicodedata
from typing import Literal, NamedTuple

# A `statistic`, such as a maximum, may just as well be a scenario that someone built to be extreme.
Kind = Literal["total", "average", "statistic"]


def _plain(text: str) -> str:
    """Without case and accents, which people type in many ways."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))


def _words(text: str) -> frozenset[str]:
    return frozenset(_plain(text).split())


_KINDS: dict[Kind, frozenset[str]] = {
    "average": _words(
        "average averages avg ave mean means median expected expectation ø ⌀ μ mittel mittelwert durchschnitt"
        " schnitt erwartungswert moyenne moyen moy médiane espérance media medio mediana promedio gemiddelde"
        " gemiddeld medel medelvärde genomsnitt gennemsnit gjennomsnitt snitt keskiarvo średnia průměr priemer"
        " átlag medie ortalama rata rerata среднее средний средняя середнє μέσος متوسط المتوسط معدل المعدل"
        " میانگین ממוצע औसत 平均 平均值 平均値 均值 평균 เฉลี่ย ค่าเฉลี่ย"
    ),
    "total": _words(
        "total totals totale totales totali totaux totais totaal totalt tot ttl sum sums subtotal subtotals"
        " subtotaal subtotale grandtotal overall all combined aggregate cumulative ytd σ ∑ summe summen gesamt"
        " insgesamt gesamtsumme zwischensumme endsumme ergebnis gesamtergebnis somme suma soma somma som summa"
        " eindtotaal ialt yhteensä razem ogółem łącznie celkem součet spolu összesen ukupno skupaj toplam"
        " jumlah tổng итого итог всего сумма разом всього общо σύνολο المجموع مجموع الإجمالي إجمالي جمع"
        " סהכ סכום कुल योग 合计 合計 总计 總計 小计 小計 総計 总和 計 합계 총계 소계 รวม"
    ),
    "statistic": _words("min max minimum maximum std stdev stddev sd deviation variance count"),
}
_KIND_OF = {word: kind for kind, words in _KINDS.items() for word in words}
_FILLERS = _words(
    "grand sub sous general generale geral genel общий of the for per in i alt year annual yearly fy q h"
    " scenarios rows value values weighted arithmetic standard"
)
# Languages that write no spaces, or join words, hide these inside longer ones.
_INSIDE: dict[Kind, re.Pattern[str]] = {
    "average": re.compile("平均|평균|เฉลี่ย|mittel|durchschnitt|gemiddeld"),
    "total": re.compile("合计|合計|总计|總計|小计|小計|総計|합계|총계|รวม|summe|gesamt|totaal|totalt"),
}
_SCALE = _words(
    "low high lower higher good bad poor best worst above below weak strong dry wet cold hot small large"
    " optimistic pessimistic niedrig hoch gut schlecht bas basse haut haute faible fort forte bajo baja alto"
    " alta basso bassa baixo baixa laag hoog низкий высокий 低 高"
)


class Label(NamedTuple):
    """`bare` says that no word of the text speaks against a summary: "Total 2025", but not "Total loss"."""

    text: str
    kind: Kind
    bare: bool


def summary_label(text: str) -> Label | None:
    words = _split(text)
    kinds = {_KIND_OF[word] for word in words if word in _KIND_OF}
    if kinds:
        bare = all(word in _KIND_OF or word in _FILLERS for word in words)
        return Label(text, next(kind for kind in _KINDS if kind in kinds), bare)
    return next(
        (Label(text, kind, False) for kind, part in _INSIDE.items() if part.search(text.lower())), None
    )


def is_on_a_scale(text: str) -> bool:
    """Whether a label is such as "low" or "good", beside which "average" names a scenario."""
    return not _SCALE.isdisjoint(_split(text))


def _split(text: str) -> list[str]:
    return re.findall(r"[^\s\d!-/:-@\[-`{-~–—：（）]+", _plain(re.sub('["״]', "", text)))
