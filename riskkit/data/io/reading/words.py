"""What headers, months and marks are called, in English, Turkish, Portuguese, French, German and Norwegian.

Words are listed as :func:`plain` gives them.
"""

import re
import unicodedata
from functools import lru_cache

_HEADERS = {
    "date": "date dates day time datetime timestamp period month week observationdate tradedate tradingday asof "
    "reportdate positiondate valuationdate holdingsdate "
    "asofdate pricedate exchangedate valuedate datadate caldt tarih gun data dia datadopregao jour seance datum tag "
    "handelstag dato dag handelsdato",
    "ticker": "ticker tickers symbol symbols tic ric code underlying kod kodu sembol hisse hissekodu codigo simbolo "
    "papel symbole mnemo kuerzel kurzel basiswert sousjacent underliggende",
    "name": "name asset assets instrument security stock product commodity contract series variable id isin riskfactor "
    "permno gvkey sedol cusip securityid fund holding item description ad isim varlik enstruman urun nome ativo "
    "produto nom actif titre produit libelle "
    "wertpapier bezeichnung titel produkt aktie navn aksje verdipapir eiendel",
    "adjusted": "adjclose adjustedclose adjusted closeadj adjprice adjustedprice adjclosingprice duzeltilmiskapanis "
    "duzkapanis fechamentoajustado fechajustado clotureajustee coursajuste bereinigterschlusskurs adjschluss "
    "bereinigterschluss justertsluttkurs",
    "close": "close closing closeprice closingprice closelast pxlast settle settlement settlementprice pxsettle "
    "kapanis kapanisfiyati fechamento precodefechamento fecho cloture coursdecloture fermer schluss schlusskurs "
    "sluttkurs slutt",
    "price": "price prices last lastprice prc nav simdi son fiyat sonfiyat ultimo preco cotacao dernier cours prix "
    "derniercours zuletzt kurs preis letzter siste pris sistekurs",
    "value": "value obsvalue marketvalue mv exposure notional deger piyasadegeri tutar valor valordemercado valeur "
    "valeurdemarche montant wert marktwert kurswert betrag verdi markedsverdi belop",
    "return": "return returns ret change chg pctchange changepct getiri fark degisim retorno var variacao rendement "
    "variation rendite veranderung avkastning endring",
    "open": "open opening openprice pxopen adjopen acilis abertura ouverture ouv ouvert eroffnung eroeffnung erster "
    "eroffn apning apningskurs apen",
    "high": "high highprice pxhigh adjhigh max yuksek enyuksek maxima maximo haut plushaut hoch tageshoch hoy hoyeste",
    "low": "low lowprice pxlow adjlow min dusuk endusuk minima minimo bas plusbas tief tagestief lav laveste",
    "volume": "volume vol pxvolume adjvolume turnover openinterest openint hac hacim volumen umsatz volum omsetning",
    "attribute": "currency ccy unit units sourcekey source frequency field sector exchange dividends stocksplits "
    "parabirimi birim moeda unidade devise unite wahrung einheit valuta enhet",
    "quantity": "quantity qty shares position positions holdings amount size lots contracts barrels nominal "
    "netposition numberofshares miktar adet lot pozisyon quantidade qtd qtde posicao quantite "
    "nombre menge anzahl stuck stuckzahl bestand antall posisjon beholdning mengde",
    "weight": "weight weights allocation agirlik peso poids ponderation gewicht gewichtung anteil vekt andel",
    "expiry": "expiry expiration expirydate expirationdate expires maturity maturitydate lasttrade lasttradingday vade "
    "expdate lasttradingdate vadetarihi vencimento echeance verfall verfallstag falligkeit forfall utlop",
    "delivery": "delivery deliverymonth contractmonth teslim entrega livraison lieferung liefermonat levering",
    "strike": "strike strikeprice exerciseprice kullanimfiyati exercicio precodeexercicio prixdexercice basispreis "
    "ausubungspreis innlosningskurs",
    "multiplier": "multiplier mult contractsize lotsize pointvalue carpan multiplicador multiplicateur multiplikator "
    "kontraktgrosse kontraktstorrelse tailleducontrat sozlesmebuyuklugu tamanhodocontrato",
    "kind": "type kind optiontype callput putcall cp right instrumenttype tur tip tipo art typ",
    "side": "side direction longshort ls buysell isshort islong yon lado sens richtung seite retning",
    "volatility": "volatility impliedvolatility impliedvol iv oynaklik volatilidade volatilite volatilitat volatilitet",
    "rate": "rate interestrate faiz taxa taux zins rente",
    "start": "start averagefrom averagingstart averagestart",
    "total": "total sum subtotal grandtotal toplam soma somme summe gesamt totalt",
}
_KINDS = {word: kind for kind, words in _HEADERS.items() for word in words.split()}
_ADJUSTED = "(?<!un)(?<!non)(?<!not)(?<!nao)(?<!nicht)(?<!u)(?<!ikke)(adj|ajust|duzeltilmis|bereinigt|justert)"
_PRICED = "clos|clotur|fech|schluss|slutt|kapanis"

_MONTHS = (
    "january february march april may june july august september october november december",
    "ocak subat mart nisan mayis haziran temmuz agustos eylul ekim kasim aralik",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "januar februar marz april mai juni juli august september oktober november dezember",
    "janner feber mrz april mai juni juli august september oktober november desember",
)
_WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday pazartesi pzt sali carsamba persembe cuma cumartesi cmt "
    "segunda terca quarta quinta sexta sabado domingo feira lundi mardi mercredi jeudi vendredi samedi dimanche montag "
    "dienstag mittwoch donnerstag freitag samstag sonntag mandag tirsdag onsdag torsdag fredag lordag sondag"
)
MISSING = (
    *("", ".", "..", "...", "-", "--", "---", "\u2013", "\u2014", "\u2212", ":", "?", "*", "na", "n/a", "n.a.", "n.a"),
    *("nan", "<na>", "null", "none", "nil", "missing", "nd", "n/d", "n.d.", "nm", "nc", "w", "k.a.", "n.v.", "yok"),
    *("#na", "#nv", "#n/d", "#yok", "#i/t", "#value!", "#div/0!", "#ref!", "#num!", "#null!", "#name?", "\\n"),
)
_LONG = "long l buy b bought bot uzun alis comprado compra achat kauf lang kjop"
_SHORT = "short s sell sold sld kisa satis vendido venda vente court verkauf kort salg"
_SIDES = dict.fromkeys(_LONG.split(), 1) | dict.fromkeys(_SHORT.split(), -1)


def folded(text: str) -> str:
    """Lower case without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("\u0131", "i").replace("ø", "o").replace("æ", "ae"))
    return letters if letters.isascii() else "".join(char for char in letters if not unicodedata.combining(char))


def plain(text: str) -> str:
    """Text in lower case, with only its letters and digits, and without accents or a unit in brackets."""
    return re.sub(r"[\W_]+", "", re.sub(r"(?<=.)[(\[].*[)\]]", "", folded(text)))


@lru_cache(maxsize=2**14)
def kind_of(header: str) -> str:
    """What a column with this header holds, or empty."""
    if header in ("+/- %", "+/-%"):
        return "return"
    if re.fullmatch("[ack]/v|[abk]/s|u/k", header.lower()):  # buy and sell, or long and short, by their initials
        return "side"
    word = plain(re.sub(r"^\d\. ", "", header))  # as in "4. close"
    if re.search(_ADJUSTED, word) and re.search(_PRICED, word) and not re.search("open|high|low", word):
        return "adjusted"
    return _KINDS.get(word, "")


def side_of(cell: str) -> int:
    """1 for long, -1 for short, and 0 for anything else."""
    return _SIDES.get(re.sub("(?<=.)(positions?|book|leg|short|sale|sell|to(open|close|cover))+$", "", plain(cell)), 0)


@lru_cache(maxsize=2**10)
def month_of(word: str) -> int | None:
    """The number of the month that a word names, in full or by three or more of its first letters."""
    found = {number for names in _MONTHS for number, name in enumerate(names.split(), 1) if name.startswith(word)}
    return found.pop() if len(found) == 1 and len(word) >= 3 else None


def is_weekday(word: str) -> bool:
    return len(word) >= 2 and f" {word}" in f" {_WEEKDAYS}"
