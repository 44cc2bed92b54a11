"""Functions whose calls are followed, by `--func` and by `:return`.

A caller accounts for each call right after it, where it has the arguments and the result.
"""

from contextlib import contextmanager
from functools import partial
from itertools import accumulate

from tests.differential import calls
from tests.differential.datatypes import INTEGERS, U32, U64
from tests.differential.expressions import named
from tests.differential.program import DEPTH_WORD, LANE
from tests.differential.triggers import ALWAYS, ANY, HITS, Trigger

# What a `--func` needs at a return: nothing, the sampled numbers, a test of the result in the
# kernel, or the thread. With NOT_FOLLOWED there is only a `:return`.
PLAIN, NUMBERS, RESULT, THREAD, NOT_FOLLOWED = "plain", "numbers", "result", "thread", "none"
SAMPLED = (PLAIN, NUMBERS, RESULT)
# What the innermost call does. Each other task is a system call or a step of the inner target.
_NOTHING, _WOKEN, _ESCAPE, _TASKS = 0, 1, 2, 9
_DEEPEST = 3


class Family:
    """A target: `tree` calls itself `more` times and then `leaf`, which does a `task`.

    For an odd task it goes through `tail`, which jumps to `leaf` if the compiler will. It owns the
    target `inner`, whose hits so come inside its calls.
    """

    def __init__(self, program, random, inner, style, escape):
        self._program, self._random, self._inner, self.style = program, random, inner, style
        self._name = name = f"work{len(program.triggers)}"
        self._leaf, self._tail, self._tree = f"{name}_leaf", f"{name}_tail", f"{name}_tree"
        kinds = INTEGERS + list(program.language.other_scalars) * 2 * (style not in SAMPLED)
        if style in SAMPLED and program.is_32_bit:
            kinds = [kind for kind in kinds if kind.bits <= 32]
        self._values = [(each, random.choice(kinds)) for each in ("first", "second")]
        is_void = style != RESULT and random.random() < 0.15
        self._result = None if is_void else random.choice(kinds)
        # Seven, so that any of them may be on the stack.
        self._parameters = [LANE, ("pipe", U64), ("word", U64), ("more", U32), ("task", U32)]
        self._parameters = random.sample(self._parameters + self._values, 7)
        # A call that is left has no result for a condition to use.
        self._escape = escape if style != RESULT else None
        self.trigger, self._followed, self._on_return = None, (), None
        if style != NOT_FOLLOWED:
            location, self._followed = self._location()
            self.trigger = self._function_trigger(location)
        if style == NOT_FOLLOWED or (style == THREAD and random.random() < 0.6):
            location, self._returning = self._location()
            names = [*self._names(with_result=True), HITS, *program.context]
            style = random.choice((ANY, ALWAYS))
            self._on_return = Trigger(
                program, random, "--break", f"{location}:return", names, style
            )

    def _location(self):
        """And the functions that it names."""
        random, language, name = self._random, self._program.language, self._name
        leaf, tail, tree = each = self._leaf, self._tail, self._tree
        forms = {leaf: [leaf], tree: [tree], f"{name}_t*e": [tree], f"{name}_t*": [tail, tree]}
        forms |= dict.fromkeys((f"{name}_*", f"{name}_????", f"*{name[1:]}_*"), each)
        pattern = random.choice(list(forms))
        prefixes = ("", language.function_prefix, f"program{language.suffix}:", "program*:")
        return random.choice(prefixes) + pattern, forms[pattern]

    def _names(self, with_result):
        listed = [("more", U32), *self._values * 2]
        listed += [("ret", self._result)] * 3 * bool(with_result and self._result)
        return [named(name, kind, f"its_{name}") for name, kind in listed]

    def _function_trigger(self, location):
        program, random, style = self._program, self._random, self.style
        names = [*self._names(with_result=not self._escape), HITS]
        if style == RESULT:
            names = [named("ret", self._result, "its_ret")]
        names += program.context * (style == THREAD)
        has_condition = style != PLAIN and (style != THREAD or random.random() < 0.6)
        prints = style == RESULT or (style == THREAD and random.random() < 0.8)
        trigger = Trigger(
            program, random, "--func", location, names, ANY if has_condition else ALWAYS, (), prints
        )
        trigger.lists = ("args",) * (style == THREAD and random.random() < 0.5)
        return trigger

    def write_functions(self):
        program, random = self._program, self._random
        self._inner.write_functions()
        if self._escape:
            self._write_rehearsal()
        with self._function(self._leaf):
            steps = [self._inner.step] * 4 + random.sample(calls.INDEPENDENT, 2)
            for task, step in enumerate(steps, _ESCAPE + 1):
                with program.when(f"task == {task}"):
                    step(program, random)
            with program.when(f"task == {_WOKEN}"):
                self._inner.step(program, random, "woken")
            if self._escape:
                with program.when(f"task == {_ESCAPE}"):
                    program.add(self._escape.jump.format(self._name))
        program.add(program.language.optimised)
        with program.function(self._tail, *self._parameters, result=self._result):
            arguments = ", ".join(name for name, _ in self._parameters)
            program.add(f"{'return ' * bool(self._result)}{self._leaf}({arguments});")
        # Two calls that end at once, each with two triggers, would have no fixed order.
        is_tail = "false" if self.trigger and self._on_return else "task % 2 == 1"
        with self._function(self._tree):
            with program.when("more > 0"):
                self._call(self._tree, [self._tree], "more - 1")
            with program.when(f"more == 0 && {is_tail}"):
                self._call(self._tree, [self._tail, self._leaf], "more")
            with program.when(f"more == 0 && !({is_tail})"):
                self._call(self._tree, [self._leaf], "more")
        self._write_driver()

    def _write_rehearsal(self):
        """A thread's first exception takes system calls."""
        program, escape, name = self._program, self._escape, self._name
        program.add(escape.declaration.format(name))
        if not escape.declaration:
            with program.function(f"rehearse_{name}"):
                for line in (escape.attempt.format(), escape.jump, escape.landing, "}"):
                    program.add(line)
            program.before_windows.append(lambda program: program.do(f"rehearse_{name}"))

    @contextmanager
    def _function(self, name):
        program, language = self._program, self._program.language
        with program.function(name, *self._parameters, result=self._result):
            yield
            if self._result:
                is_number = self._result.kind == "int"
                word = program.local(
                    f"word + {language.cast(U64, 'more')}" if is_number else "word"
                )
            # A record has the arguments as they were at the entry.
            if language.assigns_parameters:
                program.add("more = 77;")
            if self._result:
                program.add(f"return {language.from_word(self._result, word)};")

    def _write_driver(self):
        program, name = self._program, f"call_{self._name}"
        own = [each for each in self._parameters if each not in self._values]
        self._driver_order = [each for each, _ in own]
        with program.function(name, *own, ("one", U64), ("other", U64)):
            for (value, kind), word in zip(self._values, ("one", "other"), strict=True):
                program.local(program.language.from_word(kind, word), kind, value)
            if not self._escape:
                self._call(name, [self._tree], "more")
                return
            outer = program.local(f"peek(lane, {DEPTH_WORD})")
            program.add(self._escape.attempt.format(self._name))
            self._call(name, [self._tree], "more")
            program.add(self._escape.landing)
            self._account_for_escape(outer)
            program.add("}")

    def _keep_arguments(self, more):
        for name, kind in self._values:
            self._program.local(name, kind, f"its_{name}")
        self._program.local(more, U32, "its_more")

    def _call(self, caller, chain, more):
        """Of the first function in the `chain`. Each passes its arguments on to the next."""
        program, function = self._program, chain[0]
        levels = list(accumulate((each in self._followed for each in chain), initial=0))
        self._keep_arguments(more)
        depth = program.local(f"peek(lane, {DEPTH_WORD})")
        program.do("poke", "lane", DEPTH_WORD, f"{depth} + {levels[-1]}")
        arguments = ["its_more" if name == "more" else name for name, _ in self._parameters]
        if self._result:
            program.local(f"{function}({', '.join(arguments)})", self._result, "its_ret")
        else:
            program.do(function, *arguments)
        place = {"function": program.language.function_prefix + caller, "line": program.last_line}
        program.do("poke", "lane", DEPTH_WORD, depth)
        for each, level in reversed(list(zip(chain, levels, strict=False))):
            self._account(each, f"{depth} + {level}", returned=True)
            self._account_for_return(each, place if each == function else {})

    def _account_for_return(self, function, place):
        if self._on_return and function in self._returning:
            trigger = self._on_return
            record = {"type": "break", "id": trigger.number, "location": trigger.subject, **place}
            with self._program.when("true"):
                trigger.account_for_hit(lambda: record)

    def _account_for_escape(self, outer):
        """The innermost call is the first to be left."""
        program, each = self._program, int(self._tree in self._followed)
        frames = [(self._leaf, 0, "more + 1")]
        frames += [(self._tree, more, f"more - {more}") for more in range(_DEEPEST + 1)]
        for function, more, trees_around in frames:
            with program.when(f"more >= {more}"):
                self._keep_arguments(more)
                self._account(function, f"{outer} + {each} * ({trees_around})", returned=False)
        program.do("poke", "lane", DEPTH_WORD, outer)

    def _account(self, function, depth, returned):
        if function not in self._followed:
            return
        language = self._program.language
        words = [language.to_word(kind, f"its_{name}") for name, kind in self._values]
        more, task = (language.cast(U64, name) for name in ("its_more", "task"))
        words.append(f"({depth}) * 65536 + {more} * 256 + {task}")
        if returned and self._result:
            words.append(language.to_word(self._result, "its_ret"))
        with self._program.when("true"):
            self.trigger.account_for_hit(partial(self._record, function, returned), *words)

    def _record(self, function, returned, first, second, packed, result=None):
        depth, more, task = packed.to_bytes(3, "big")
        pairs = zip(self._values, (first, second), strict=True)
        arguments = {name: kind.shown(word) for (name, kind), word in pairs}
        arguments |= {"more": more, "task": task}
        return {
            "type": "function",
            "id": self.trigger.number,
            "name": self._program.language.function_prefix + function,
            "args": arguments,
            "lists": {"args": arguments},
            "ret": None if result is None else self._result.shown(result),
            "depth": depth,
            **({"returned": None} if returned else {"returned": False, "values": None}),
        }

    def step(self, program, random, how="any"):
        tasks = [_NOTHING, *range(_ESCAPE + 1, _TASKS), *[_ESCAPE] * 2 * bool(self._escape)]
        task = {"probe": _NOTHING, "woken": _WOKEN}.get(how, random.choice(tasks))
        kinds = (self._result or U64, *(kind for _, kind in self._values))
        word, one, other = (program.language.word(kind.pick(random)) for kind in kinds)
        more = 0 if how == "probe" else random.choice((0, 0, 1, _DEEPEST))
        given = {"word": word, "more": more, "task": task}
        own = (given.get(name, name) for name in self._driver_order)
        program.do(f"call_{self._name}", *own, one, other)


class Forking(Trigger):
    """A followed function in which the program forks, so that it returns in both processes."""

    NAME = "forking"

    def __init__(self, program, random):
        location = program.language.function_prefix + self.NAME
        names = [HITS, *program.context]
        super().__init__(program, random, "--func", location, names, ALWAYS, prints=False)

    def record(self, result):
        return {"type": "function", "id": self.number, "depth": 0, "ret": result, "returned": None}
