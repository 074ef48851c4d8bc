"""A draw rests on the raw streams alone, which NumPy keeps the same in all its versions."""

import numpy as np
import pytest

import refquad as rq
from refquad.methods.sampling import randomness


def from_raw_words(seed, start, count):
    key = [int(word) for word in np.random.PCG64(seed).random_raw(4)]
    words = np.random.PCG64DXSM(key).advance(start).random_raw(count)
    return [(int(word) >> 11) / 2**53 for word in words]


class ChangedGenerator(np.random.Generator):
    def random(self, count):
        return 1 - super().random(count)


@pytest.mark.parametrize("generator", [np.random.Generator, ChangedGenerator])
def test_a_draw_is_the_top_bits_of_raw_words_whatever_numpy_changes(generator, monkeypatch):
    monkeypatch.setattr(np.random, "Generator", generator)
    monkeypatch.setattr(np.random, "default_rng", lambda seed: generator(np.random.Philox(seed)))
    monkeypatch.setattr(randomness, "_numpy_agrees", randomness._numpy_agrees.__wrapped__)
    draw = rq.SCV(2, 2, 3, shift=True).draw(7)
    assert np.array(draw.samples, float).ravel().tolist() == from_raw_words(7, 0, 54)
    assert np.array(draw.shift, float).tolist() == from_raw_words(7, 2**100, 2)


@pytest.mark.parametrize("word", [0, 2**32 - 1, 2**32, 2**64 - 1])
def test_a_key_seeds_as_its_integers_do_however_short_they_are(word):
    key = (2**63 + 5, word, 2**40, 2**33 + 1)
    expected = [(int(x) >> 11) / 2**53 for x in np.random.PCG64DXSM(list(key)).random_raw(3)]
    assert randomness.Stream(key, 0).reader()(3).tolist() == expected
