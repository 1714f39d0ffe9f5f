"""The expected values are those of RE2 itself (google-re2 1.1), with (?m) in front."""

import asyncio
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import termhub
from termhub.patterns.search import Pattern
from tests.support.hubs import daemon_for

# A pattern, a text that has it, and one that does not.
CASES = [
    (r"^\$ $", "a\n$ \nb", "a$ \n"),
    (r"(?-m)a$", "a", "a\n"),
    (r"\Aa.b\z", "a b", "a\nb"),
    (r"(?s)a.b", "a\nb", "ab"),
    (r"a(?i)b|c", "C", "Ab"),
    (r"(?i:é)k", "Ék", "éK"),
    (r"(?i)k", "\u212a", "x"),
    (r"(?i)[^a]", "b", "A"),
    (r"\d", "3", "\u0663"),
    (r"\s", "\f", "\v"),
    (r"\bx\w", "éx_", "xé"),
    (r"x\B", "xy", "x y"),
    (r"[[:upper:][:digit:]]{2}", "A1", "a1"),
    (r"[[:^alpha:]]", "é", "e"),
    (r"\p{Greek}\pN\P{Lu}", "σ1a", "σ1A"),
    (r"\Q(a|\E+", "(a||", "a"),
    (r"\101\x42\x{2500}", "AB─", "AB-"),
    (r"a{,2}", "a{,2}", "aa"),
    (r"^a{2,3}?$", "aaa", "aaaa"),
    (r"^(?P<n>ab){2,}(?<m>c){0}$", "ababab", "ab"),
    (r"[]a-]", "]", "b"),
    (r"(?U)^(|a)*$", "", "b"),
    (r"^(a+)+$", "a" * 5000, "a" * 5000 + "!"),
    (r"(\w+\s*)+\$", "ab " * 999 + "$", "ab " * 999),
    ("(" * 900 + "a" + ")" * 900, "a", "b"),
]
REFUSED = r"""( ) [a [] [b-a] * a** a++ a{2,1} a{1001} (a{40}){40}
(?=a) (?<!a) (a)\1 \Z \e \p{Foo} (?x) (?i-) [[:foo:]] \x{110000} \ """


def finds(pattern, text):
    return result(result(Pattern.compile(pattern)).search(text))


def result(work):
    try:
        while True:
            next(work)
    except StopIteration as end:
        return end.value


@pytest.mark.parametrize(("pattern", "yes", "no"), CASES, ids=lambda text: ascii(text[:20]))
def test_meaning(pattern, yes, no):
    assert (finds(pattern, yes), finds(pattern, no)) == (True, False)


@pytest.mark.parametrize(
    "pattern", [*REFUSED.split(), "\udc80", "a{1000}" * 1000], ids=lambda p: ascii(p[:12])
)
def test_refused(pattern):
    with pytest.raises(
        ValueError, match=r"missing|unexpected|invalid|repetition|not valid|large|trailing"
    ):
        finds(pattern, "")


SHARED = st.recursive(
    st.sampled_from(["a", "b", ".", "[^a]", "^", "$", r"\b", r"\n", ""]),
    lambda inner: (
        st.builds("{}{}".format, inner, inner)
        | st.builds("({}|{})".format, inner, inner)
        | st.builds(
            "({}){}".format, inner, st.sampled_from(["*", "+", "?", "{2}", "{1,3}", "{2,}"])
        )
    ),
    max_leaves=6,
)


@given(SHARED, st.text("ab \n", max_size=6))
def test_it_agrees_with_re_where_their_syntax_does(pattern, text):
    assert finds(pattern, text) == bool(re.search(pattern, text, re.MULTILINE))


async def test_a_costly_search_lets_the_hub_run_and_ends_at_its_timeout(tmp_path):
    config = '[sessions.a]\nmodel = "raw"\nline = "listen://127.0.0.1:0"\nreplay = 1000000'
    async with daemon_for(tmp_path, config) as daemon:
        daemon.hub.sessions["a"].line_received(f"{7**4000:b}".encode() * 80 + b"!")
        client = termhub.connect_async(daemon.hub.config.path)
        await client.session("a").wait(pattern="[01]!", timeout=0)
        waiting = asyncio.ensure_future(client.session("a").wait(pattern="1.{999}x", timeout=0.1))
        answers = 0
        while not waiting.done():
            answers += len(await client.list())
        assert answers > 20
        with pytest.raises(termhub.WaitTimeout, match="for the pattern"):
            await waiting
