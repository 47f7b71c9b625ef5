"""The memory model of C11, as a machine of views (after Kang et al., POPL 2017, without their promises).

Each address keeps its stores in one order. A *view* names a place in each address's order. A thread's view has the
oldest store that it may still read: a load reads any store from there on, and a store takes any place after it. A
release store carries its thread's view, and an acquire load merges that into its own. A compare-and-swap goes right
after the store that it read, and hands on that store's view.

Seq-cst accesses must also be sequentially consistent among themselves: they form no cycle of program order, the order
of stores, a load after the store that it read, and a load before the stores that it missed. Their order need not be
the one in which the machine runs them. So each has a *past*: a view of the latest seq-cst stores that precede it.

This allows every execution of RC11 (Lahav et al., PLDI 2017), and no load buffering: a load reads only a store that
has been made. It allows a little more in two ways, which can raise a false alarm but hide nothing. As in C++20, a
thread's relaxed store does not continue its release sequence; and weaker accesses do not order the seq-cst ones.
"""

from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any, NamedTuple

from .points import Access, replaced

KEPT = 10
"""The most stores of one address, so that a thread that stores while it waits has finitely many states."""
ACQUIRING = ("acquire", "acq_rel", "seq_cst")
RELEASING = ("release", "acq_rel", "seq_cst")

View = tuple[int, ...]
"""A place for each address, or empty for the oldest of all."""


class Store(NamedTuple):
    """A store in the order of its address."""

    value: Any
    released: View = ()
    swapped: bool = False
    """It is a compare-and-swap, so nothing may come between it and the store before."""
    past: View = ()
    """Its own, if it is seq-cst."""
    handed_on: View = ()
    """The past of any later seq-cst store: this one's, and that of the seq-cst loads which read it."""


class Contents(NamedTuple):
    """The stores of each address, and the view and the past of each thread. A finished thread's view is empty."""

    stores: tuple[tuple[Store, ...], ...]
    views: tuple[View, ...]
    pasts: tuple[View, ...]


def _merged(one: View, other: View) -> View:
    return tuple(map(max, one, other)) if one and other else one or other


def _mapped(contents: Contents, change: Callable[[View], View], pasts_only: bool = False) -> Contents:
    """With this change to every view and past that is not empty."""

    def past(old: View) -> View:
        return old and change(old)

    def view(old: View) -> View:
        return old if pasts_only else past(old)

    def store(old: Store) -> Store:
        if not old.released and not old.handed_on:
            return old
        return Store(old.value, view(old.released), old.swapped, past(old.past), past(old.handed_on))

    stores = tuple(tuple(map(store, order)) for order in contents.stores)
    return Contents(stores, tuple(map(view, contents.views)), tuple(map(past, contents.pasts)))


def _with_room(contents: Contents, cell: int, place: int) -> Contents:
    """Renumbered for a new store at this place."""
    if place == len(contents.stores[cell]):
        return contents
    return _mapped(contents, lambda view: replaced(view, cell, view[cell] + 1) if view[cell] >= place else view)


def _ordered(contents: Contents, thread: int, cell: int, place: int, writes: bool) -> Contents | None:
    """With the thread's seq-cst access at this place among the other seq-cst ones; `None` if that closes a cycle."""
    order = contents.stores[cell]
    store = order[place]
    before = [earlier.handed_on for earlier in order[:place]] if writes else [store.past]
    past = reduce(_merged, before, contents.pasts[thread]) or (0,) * len(contents.stores)
    if past[cell] > place:
        return None
    if writes:
        past = replaced(past, cell, place)
        store = store._replace(past=past)
    store = store._replace(handed_on=_merged(store.handed_on, past))
    stores = replaced(contents.stores, cell, replaced(order, place, store))
    contents = Contents(stores, contents.views, replaced(contents.pasts, thread, past))
    return _mapped(contents, lambda later: _merged(later, past) if later[cell] > place else later, pasts_only=True)


def _read(contents: Contents, thread: int, access: Access, place: int) -> Contents:
    view = replaced(contents.views[thread], access.cell, place)
    if access.order in ACQUIRING:
        view = _merged(view, contents.stores[access.cell][place].released)
    return contents._replace(views=replaced(contents.views, thread, view))


def _write(contents: Contents, thread: int, access: Access, place: int) -> Contents:
    swapped = access.kind == "CAS"
    if swapped:
        contents = _read(contents, thread, access, place - 1)
    contents = _with_room(contents, access.cell, place)
    order = contents.stores[access.cell]
    view = replaced(contents.views[thread], access.cell, place)
    released = view if access.order in RELEASING else ()
    if swapped:
        released = _merged(released, order[place - 1].released)
    order = (*order[:place], Store(access.value, released, swapped), *order[place:])
    stores = replaced(contents.stores, access.cell, order)
    return Contents(stores, replaced(contents.views, thread, view), contents.pasts)


class Views:
    """A `machine.MemoryModel`."""

    stores_commute = True
    forgot = False

    def start(self, values: tuple[Any, ...], threads: int) -> Contents:
        stores = tuple((Store(value),) for value in values)
        return Contents(stores, ((0,) * len(values),) * threads, ((),) * threads)

    def values(self, contents: Contents) -> tuple[Any, ...]:
        return tuple(order[-1].value for order in contents.stores)

    def outcomes(self, contents: Contents, thread: int, access: Access) -> Iterator[tuple[int, Any, Contents]]:
        order = contents.stores[access.cell]
        for age, store in enumerate(reversed(order[contents.views[thread][access.cell] :])):
            place = len(order) - 1 - age
            writes = access.kind == "store" or (access.kind == "CAS" and store.value == access.expected)
            after: Contents | None
            if writes:
                place += 1
                if age and order[place].swapped:
                    continue
                after = _write(contents, thread, access, place)
            else:
                after = _read(contents, thread, access, place)
            if access.order == "seq_cst":
                after = _ordered(after, thread, access.cell, place, writes)
            if after is not None:
                yield age, store.value if access.kind == "load" else bool(writes), self._tidied(after)

    def landings(self, contents: Contents) -> Iterator[tuple[int, int, Contents]]:
        return iter(())

    def without(self, contents: Contents, thread: int) -> Contents:
        views = replaced(contents.views, thread, ())
        return self._tidied(Contents(contents.stores, views, replaced(contents.pasts, thread, ())))

    def _tidied(self, contents: Contents) -> Contents:
        """Without the stores that no thread can read any more, so that states which differ only in those are one."""
        newest = [len(order) - 1 for order in contents.stores]
        oldest = [min(places) for places in zip(newest, *filter(None, contents.views), strict=True)]
        for cell, last in enumerate(newest):
            if last - oldest[cell] >= KEPT:
                self.forgot = True
                oldest[cell] = last + 1 - KEPT
        if not any(oldest):
            return contents
        stores = list(contents.stores)
        for cell, first in enumerate(oldest):
            if first:
                order = stores[cell]
                handed_on = reduce(_merged, [store.handed_on for store in order[: first + 1]])
                stores[cell] = (order[first]._replace(swapped=False, handed_on=handed_on), *order[first + 1 :])

        def renumbered(view: View) -> View:
            return tuple([place - first if place > first else 0 for place, first in zip(view, oldest, strict=True)])

        return _mapped(contents._replace(stores=tuple(stores)), renumbered)
