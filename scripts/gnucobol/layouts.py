"""Random copybooks, and records for them as both COBOL moves and expected rows."""

import random
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal

from fields import Features, Field, Scalar, counter_field, random_field

Value = Scalar | None | list["Value"] | dict[str, "Value"]


@dataclass
class Item:
    name: str
    storage: Field | None = None
    children: list["Item"] = field(default_factory=list)
    clauses: str = ""
    occurs: tuple[int, int] | None = None
    counter: str | None = None
    # For a counter: the range of its table.
    counts: tuple[int, int] | None = None
    # For the tag of an overlay: how many views follow it.
    views: int = 0
    # For a view: its tag, and the value of the tag that selects it.
    rule: tuple[str, str] | None = None

    def walk(self) -> Iterator["Item"]:
        yield self
        for child in self.children:
            yield from child.walk()

    def source(self, level: int = 1) -> str:
        words = [f"{level:02}", self.name, self.clauses, self.storage.clauses if self.storage else ""]
        if self.occurs and self.counter:
            words.append(f"OCCURS {self.occurs[0]} TO {self.occurs[1]} DEPENDING ON {self.counter}")
        elif self.occurs:
            words.append(f"OCCURS {self.occurs[1]}")
        entry = " " * 7 + " ".join(word for word in words[:3] if word)
        lines = [entry, *(" " * 11 + word for word in words[3:] if word)]
        return "\n".join(lines) + ".\n" + "".join(child.source(level + 2) for child in self.children)


class Maker:
    """Makes one layout. Every name starts with `prefix`, so that many layouts can share a program."""

    def __init__(self, rng: random.Random, features: Features, prefix: str) -> None:
        self.rng, self.features, self.prefix, self.count = rng, features, prefix, 0

    def name(self, kind: str) -> str:
        self.count += 1
        return f"{self.prefix}-{kind}{self.count}"

    def record(self, with_odo: bool) -> Item:
        has_items_after_table = with_odo and self.rng.random() < 0.6
        if has_items_after_table:
            # The compiler misplaces such items, beyond its own record, if slack or a redefinition precedes.
            self.features = replace(self.features, sync=False, overlays=False)
        children = self.items(self.rng.randint(3, 7), depth=0, in_table=False)
        tables = self.rng.randint(1, 1 + has_items_after_table) if with_odo else 0
        for _ in range(tables):
            occurs = (self.rng.randint(0, 1), self.rng.randint(2, 4))
            counter = Item(self.name("COUNT"), counter_field(self.rng, self.features), counts=occurs)
            children.insert(0, counter)
            table = self.item(depth=1, in_table=True, may_sync=False)
            table.occurs, table.counter = occurs, counter.name
            children.append(table)
            if has_items_after_table:
                children += [self.item(1, False, False) for _ in range(self.rng.randint(1, 2))]
        return Item(f"{self.prefix}-RECORD", children=children)

    def items(self, count: int, depth: int, in_table: bool, may_sync: bool = True) -> list[Item]:
        items = []
        for _ in range(count):
            choice = self.rng.random()
            if choice < 0.1 and depth < 2 and self.features.overlays:
                items += self.overlay(depth, in_table)
            elif choice < 0.27 and depth < 3:
                table = self.item(depth + 1, True, may_sync)
                table.occurs = (self.rng.randint(1, 3),) * 2
                items.append(table)
            else:
                items.append(self.item(depth, in_table, may_sync))
            if self.rng.random() < 0.1:
                items.append(Item("FILLER", clauses=f"PIC X({self.rng.randint(1, 5)})"))
        return items

    def item(self, depth: int, in_table: bool, may_sync: bool) -> Item:
        if depth < 3 and self.rng.random() < 0.3:
            children = self.items(self.rng.randint(1, 3), depth + 1, in_table, may_sync)
            return Item(self.name("GROUP"), children=children)
        if self.rng.random() < 0.06:
            return self.inheriting_group()
        storage = random_field(self.rng, self.features)
        # GnuCOBOL puts the slack of an element before its last item, in every dialect.
        may_sync = may_sync and storage.can_sync and self.features.sync and not in_table
        sync = "SYNC" if may_sync and self.rng.random() < 0.5 else ""
        return Item(self.name(storage.kind.upper()), storage, clauses=sync)

    def inheriting_group(self) -> Item:
        """A group whose usage or sign passes to its items."""
        usages = [] if self.features.characters_only else ["COMP-3", "BINARY"]
        clauses = self.rng.choice(["SIGN LEADING SEPARATE", "SIGN LEADING", *usages])
        sizes = [self.rng.randint(1, 18) for _ in range(2)]
        storages = [Field("number", f"PIC S9({size})", 1 - 10**size, 10**size - 1) for size in sizes]
        children = [Item(self.name("NUMBER"), storage) for storage in storages]
        return Item(self.name("GROUP"), children=children, clauses=clauses)

    def overlay(self, depth: int, in_table: bool) -> list[Item]:
        tag = Item(self.name("TAG"), Field("text", "PIC X", 1, 1), views=self.rng.randint(2, 3))
        views: list[Item] = []
        for letter in "ABC"[: tag.views]:
            children = self.items(self.rng.randint(1, 3), 3, in_table, may_sync=False)
            # The first view must be the longest.
            children += [] if views else [Item("FILLER", clauses="PIC X(120)")]
            clauses = f"REDEFINES {views[0].name}" if views else ""
            views.append(Item(self.name("VIEW"), children=children, clauses=clauses, rule=(tag.name, letter)))
        return [tag, *views]


@dataclass
class Record:
    """One record: what to move where, and the row that it must become."""

    moves: list[tuple[str, Field, Scalar]] = field(default_factory=list)
    row: Value = None
    chosen: dict[str, Scalar] = field(default_factory=dict)

    @classmethod
    def drawn(cls, rng: random.Random, root: Item) -> "Record":
        record = cls()
        record.row = record.item(rng, root, ())
        return record

    def item(self, rng: random.Random, item: Item, subscripts: tuple[int, ...]) -> Value:
        if item.rule and self.chosen[item.rule[0]] != item.rule[1]:
            return None
        if not item.occurs:
            return self.occurrence(rng, item, subscripts)
        count = int(self.chosen[item.counter]) if item.counter else item.occurs[1]
        return [self.occurrence(rng, item, (*subscripts, index + 1)) for index in range(count)]

    def occurrence(self, rng: random.Random, item: Item, subscripts: tuple[int, ...]) -> Value:
        if not item.storage:
            named = [child for child in item.children if child.name != "FILLER"]
            return {child.name: self.item(rng, child, subscripts) for child in named}
        if item.views:
            value: Scalar = rng.choice("ABC"[: item.views])
        else:
            value = Decimal(rng.randint(*item.counts)) if item.counts else item.storage.value(rng)
        self.chosen[item.name] = value
        reference = f"{item.name} ({' '.join(map(str, subscripts))})" if subscripts else item.name
        self.moves.append((reference, item.storage, value))
        return value
