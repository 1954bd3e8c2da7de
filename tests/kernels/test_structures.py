from random import Random

import pytest

from portfolio.kernels.bits import BITS, popcount, trailing_zeros, words_for, write_words
from portfolio.kernels.heap import pop, push
from portfolio.kernels.rows import LEFT_OUT, row_count, rows, translated, transposed
from portfolio.kernels.successors import find_applicable, precondition_tree
from portfolio.trusted import gradual
from portfolio.trusted.bits import mask
from portfolio.trusted.compiled import Floats, Int32s, Int64s, zeros
from portfolio.trusted.gradual import fastest
from tests.support.searches import KINDS, analysed, random_task, towers


@pytest.fixture(params=[0, 1 << 60], ids=["compiled", "interpreted"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(gradual, "LOADING", request.param)


def lists_of(table):
    return [table[table[row] : table[row + 1]].tolist() for row in range(row_count(table))]


@pytest.mark.parametrize("kind", [Int64s, Floats])
def test_a_heap_gives_its_items_in_the_order_of_their_keys(kind):
    random, keys, items = Random(0), zeros(kind, 106), zeros(Int32s, 106)
    own = random.sample(range(-500, 500), 100)
    for item, key in enumerate(own):
        push(keys, items, 5, key, item)
    assert [own[pop(keys, items, 5)] for _ in own] == sorted(own) and items[5] == 0


@pytest.mark.usefixtures("either_way")
def test_rows_are_transposed_and_translated():
    random = Random(0)
    for _ in range(100):
        count = random.randrange(6)
        lists = [
            random.choices(range(count), k=random.randrange(count + 1))
            for _ in range(random.randrange(6))
        ]
        table = rows(lists)
        assert lists_of(table) == lists
        assert lists_of(transposed(table, count)) == [
            [number for number, row in enumerate(lists) for each in row if each == item]
            for item in range(count)
        ]
        codes = [random.choice([LEFT_OUT, 10 + item]) for item in range(count)]
        assert lists_of(translated(len(lists), (table, range(count)), (table, codes))) == [
            row + [codes[item] for item in row if codes[item] != LEFT_OUT] for row in lists
        ]


def test_bits_are_counted_at_every_position():
    for position in range(BITS):
        word = (1 << BITS) - (1 << position)
        assert (trailing_zeros(word), popcount(word)) == (position, BITS - position)


@pytest.mark.usefixtures("either_way")
def test_the_successor_generator_finds_just_the_actions_whose_preconditions_hold():
    random = Random(0)
    tasks = [random_task(kind, seed, "sequential")[0].task for kind in KINDS for seed in range(15)]
    for task in *tasks, analysed(towers(12)).task:  # The states of the last take three words.
        tree, needs = precondition_tree(task)
        words = zeros(Int64s, words_for(len(task.atoms)))
        stack, found = zeros(Int32s, len(task.actions)), zeros(Int32s, len(task.actions))
        for share in 0, 0.3, 0.6, 0.9, 1:
            atoms = {atom for atom in range(len(task.atoms)) if random.random() < share}
            write_words(mask(atoms), words)
            count = fastest(find_applicable, 0)(tree, needs, words, stack, found, zeros(Int64s, 1))
            true = task.truth(atoms)
            assert sorted(found[:count]) == [
                number
                for number, action in enumerate(task.actions)
                if all(true[literal] for literal in action.pre)
            ]
