"""One user's open project, with its background jobs. It outlives any one page or browser connection."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from dpem_core._endpoints import WORDS, Kind
from dpem_core._errors import InputError, Question
from dpem_core._progress import Progress
from dpem_core.analysis._analysis import Analysis, Model, data_options
from dpem_core.analysis._patients import named_columns, survival_data
from dpem_core.appraisal._settings import AppraisalSettings
from dpem_core.data._columns import obvious_columns
from dpem_core.data._examples import EXAMPLES, example_content, example_endpoint, with_example_defaults
from dpem_core.data._options import DataOptions
from dpem_core.data._published import PublishedArm
from dpem_core.data._survival import SurvivalData
from dpem_core.figures._rebuilt_arms import rebuilt_alone
from dpem_core.formats._files import read_table
from dpem_core.formats._table import Table
from dpem_core.model._dpem import Dpem
from dpem_core.trial._summary import summarise
from dpem_core.workspace import _warm_up
from dpem_core.workspace._autosave import Autosave, InUse
from dpem_core.workspace._endpoints import (
    in_step,
    read_beside_others,
    shared_control,
    turned_to,
    with_change,
    with_new_endpoint,
    without_endpoint,
)
from dpem_core.workspace._facts import (
    for_another_trial,
    has_only_an_age,
    with_facts,
    with_stated_facts,
)
from dpem_core.workspace._jobs import FITS, Job, Lane, Latest
from dpem_core.workspace._previews import Previews
from dpem_core.workspace._project import Fitted, Project, Source, new_analysis, particulars
from dpem_core.workspace._shelf import LONGEST_NAME, Shelf, name_for


class Draft(NamedTuple):
    """A file, or a change to its columns, that cannot be read yet. The project keeps its data meanwhile."""

    source: Source
    options: DataOptions
    problem: InputError


@contextmanager
def _disk_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"The saved project could not be read or changed: {error.strerror}.") from None


class Workspace:
    def __init__(self, shelf: Shelf | None = None) -> None:
        """With the project that was last used, unless another running copy has it."""
        self.project = Project()
        self.shelf = shelf
        self.autosave = shelf.new() if shelf else None
        self.last_seen = time.monotonic()
        self.draft: Draft | None = None
        self.jobs: dict[str, Job] = {}
        self.preview = Previews()
        self.latest = defaultdict[str, Latest](Latest)  # slow work that a page waits for, by name
        self.notice = ""  # of trouble with the autosave
        self.inherited: list[str] = []  # what the project took from another trial's, until the user has answered
        self.saving = shelf is not None
        self._table: tuple[tuple[object, ...], Table] | None = None
        self._lock = threading.RLock()
        self._save_lock = threading.RLock()
        self._era = 0
        self._saved: Project | None = self.project
        for entry in shelf.entries()[:1] if shelf else ():
            try:
                self.reopen(entry.key)
            except InputError as error:
                self.notice = "" if isinstance(error, InUse) else str(error)

    @property
    def key(self) -> str:
        """Of the open project, on the shelf."""
        return self.autosave.folder.name if self.autosave else ""

    @property
    def analysis(self) -> Analysis:
        return self.project.analysis

    def change(self, how: Callable[[Project], Project]) -> None:
        with self._lock:
            self.project = in_step(how(self.project))

    def edit(self, how: Callable[[Analysis], Analysis]) -> None:
        self.change(lambda project: replace(project, analysis=how(project.analysis)))

    def open(self, project: Project) -> None:
        """As a new project. The one that was open stays on the shelf."""
        with self._save_lock:
            self._check_kept()
            data = project.analysis.data
            name = project.name or (name_for(data.example, data.path) if project.trial else "")
            self._switch(self.shelf.new() if self.shelf else None, replace(project, name=self._free_name(name)))

    def reopen(self, key: str) -> None:
        assert self.shelf is not None
        with self._save_lock, _disk_errors():
            if key != self.key:
                self._check_kept()
                self._switch(*self.shelf.take(key))
                self._saved, self.saving = self.project, True

    def rename(self, name: str) -> None:
        if not (name := " ".join(name.split())[:LONGEST_NAME]):
            raise InputError("A project needs a name.")
        if self._free_name(name, but_for=self.key) != name:
            raise InputError(f"Another project is named '{name}'.")
        self.change(lambda project: replace(project, name=name))
        self.save()

    def copy(self, key: str) -> None:
        assert self.shelf is not None and self.autosave is not None
        with self._save_lock, _disk_errors():
            self.save()
            self.shelf.copy(key)
            if self.autosave.folder.exists():
                self.shelf.note_use(self.autosave)  # the open project stays first, ahead of the copy

    def delete(self, key: str) -> None:
        assert self.shelf is not None and self.autosave is not None
        with self._save_lock, _disk_errors():
            if key != self.key:
                self.shelf.delete(key)
            else:
                self.autosave.delete()
                self._switch(self.shelf.new(), Project())

    def _free_name(self, name: str, but_for: str = "") -> str:
        return self.shelf.free_name(name, but_for) if self.shelf and name else name

    def _check_kept(self) -> None:
        if self.saving and not self.save():
            raise InputError(f"The open project would be lost. {self.notice}")

    def _switch(self, autosave: Autosave | None, project: Project) -> None:
        with self._lock:
            for job in self.jobs.values():
                job.cancel()
            if self.autosave:
                self.autosave.release()
            self.autosave, self.project = autosave, project
            self.draft = None
            self.jobs = {}
            self.preview = Previews()
            self.notice = ""
            self.inherited = []
            self._era += 1

    def table(self, source: Source, options: DataOptions) -> Table:
        key, named = (source.digest, options.sheet, options.header_line, options.encoding), named_columns(options)
        known = self._table
        if not known or known[0] != key or (len(known[1].sheets) > 1 and not set(named) <= set(known[1].names)):
            known = self._table = key, read_table(source.content, options, columns=named)
        return known[1]

    def _patients(self, source: Source | None, options: DataOptions, ask: bool = False) -> SurvivalData:
        return survival_data(self.table(source, options), options, ask=ask) if source else rebuilt_alone(options)

    def turn_to(self, kind: Kind) -> None:
        """The pages show this endpoint."""
        self.change(lambda project: turned_to(project, kind))
        self.draft = None

    def add_endpoint(self, kind: Kind, options: DataOptions | None = None) -> None:
        """With `options`, from the file in hand. Without, it waits for a file or a figure."""
        source = self.project.source
        self.change(lambda project: with_new_endpoint(project, kind))
        self.draft = None
        if options:
            self.read(source, options)

    def change_endpoint(self, kind: Kind | None, how: Callable[[Project], Project]) -> None:
        self.change(lambda project: with_change(project, kind, how))

    def remove_endpoint(self, kind: Kind) -> None:
        self.change(lambda project: without_endpoint(project, kind))
        self.draft = None

    def open_example(self, name: str) -> None:
        """With every endpoint that it has."""
        example = EXAMPLES[name]
        if self.project.others and self.analysis.data.example == name:
            return
        self.read_example(example.options)
        first, inherited = self.project.kind, self.inherited
        for options in (example.options.replace(endpoint=code) for code in example.more_endpoints):
            self.add_endpoint(example_endpoint(options) or "progression", options)
        self.turn_to(first or "overall")
        self.inherited = inherited

    def upload(self, source: Source) -> None:
        """A file that holds no table is refused outright. One for a project without patients takes its columns."""
        expected = None if self.project.data else self.project.trial
        options = DataOptions(path=source.name)
        if expected:
            control = expected.names[0] if self.analysis.data.arm else None
            options = self.analysis.data.replace(path=source.name, example=None, control=control)
        try:
            options = options.replace(**obvious_columns(self.table(source, options), options, with_arm=not expected))
        except Question as question:
            self.draft = Draft(source, options, question)
        else:
            self.read(source, options)

    def read_example(self, options: DataOptions) -> None:
        assert options.example is not None
        self.read(Source(f"{options.example}.csv", example_content(options.example)), with_example_defaults(options))

    def use_rebuilt(self, arms: Sequence[PublishedArm], title: str, beside: bool) -> None:
        """Beside the trial's arms, in place of any of the same names; or alone."""
        if not beside:
            self.read(None, DataOptions(rebuilt=tuple(arms)), title)
            return
        options, names = self.analysis.data, [arm.name for arm in arms]
        kept = [arm for arm in options.rebuilt if arm.name not in names]
        self.read(self.project.source, options.replace(rebuilt=(*kept, *arms)))

    def read(self, source: Source | None, options: DataOptions, name: str = "") -> None:
        """Another file, or a `name`, starts another project with the same settings. Rebuilt arms need no file."""
        before = self.project
        try:
            if not before.trial and (control := shared_control(before)):
                options = self._with_control(source, options, control)
            data = self._patients(source, options, ask=True)
            same_file = not name and (before.source and before.source.digest) == (source and source.digest)
            other_file = before.trial and not same_file and before.trial.checksum != data.checksum
            if before.others and not other_file:
                self.change(lambda project: read_beside_others(project, source, options, data, self._patients))
                self.draft = None
                return
        except InputError as problem:
            if source is None:
                raise
            self.draft = Draft(source, options, problem)
            return
        trial = summarise(data)

        def with_data(project: Project) -> Project:
            analysis, old = project.analysis.replace(data=options), project.analysis.data
            if other_file or not before.trial:
                analysis = for_another_trial(analysis, options.example)
            if (old.event, old.endpoint, old.where) != (options.event, options.endpoint, options.where):
                analysis = analysis.replace(endpoint=None)  # the event may now be of another kind
            if known := example_endpoint(options):
                analysis = with_facts(analysis, endpoint=known)
            # A figure belongs with the arms that were rebuilt from it.
            figures = project.figures if options.rebuilt or not other_file else ()
            if other_file or not before.trial:
                project = replace(project, confirmed=not source or bool(options.example))
            return replace(project, analysis=analysis, source=source, data=data, trial=trial, figures=figures)

        if not before.trial and before.figures:  # the tracing is saved already, and goes on as this project
            name = self._free_name(name or name_for(options.example, options.path), but_for=self.key)
            self.change(lambda project: replace(with_data(project), name=name))
            self.draft = None
        elif other_file or not before.trial:
            self.open(replace(with_data(before), name=name, others=(), appraisal=AppraisalSettings(), memo={}))
            self.inherited = particulars(before.analysis)
        else:
            self.draft = None
            self.change(with_data)

    def _with_control(self, source: Source | None, options: DataOptions, control: str) -> DataOptions:
        """A new endpoint's control is the project's. If it has no such arm, the arms are found not to match."""
        arms = self._patients(source, options.replace(control=None)).arms
        return options.replace(control=control if control in arms else arms[0] if len(arms) > 1 else None)

    def settle_inherited(self, keep: bool) -> None:
        """Keep the settings that came from the last project, or go back to a new project's."""

        def afresh(old: Analysis) -> Analysis:
            new = new_analysis().replace(data=old.data, horizon=old.horizon)
            if old.data.example:
                new = for_another_trial(new, old.data.example)
            elif has_only_an_age(old):
                new = new.replace(population=old.population)
            facts = {"endpoint": old.endpoint, "setting": old.setting, "immunotherapy": old.immunotherapy}
            return with_facts(new, **facts)

        def all_afresh(project: Project) -> Project:
            others = tuple(replace(one, analysis=afresh(one.analysis)) for one in project.others)
            return replace(project, analysis=afresh(project.analysis), others=others)

        if not keep:
            self.change(all_afresh)
        self.inherited = []

    def adopt_analysis(self, analysis: Analysis) -> None:
        """Apply an uploaded analysis file to the data in hand. Its path is never opened."""
        options = data_options(analysis)
        source = self.draft.source if self.draft else self.project.source
        analysis = with_stated_facts(analysis)
        if self.project.others and analysis.endpoint not in (None, self.project.kind):
            raise InputError(
                f"That analysis is of {WORDS[analysis.endpoint].survival}, and the pages show "
                f"{WORDS[self.project.kind].survival}. Turn to that endpoint first, or start a new project."
            )
        alone = bool(options.rebuilt) and not (options.path or options.example)
        if not options.example and not source and not alone:
            raise InputError("Upload the data first. An analysis file names its data but does not hold them.")
        if options.example:
            self.read_example(options)
        elif alone:
            self.read(None, options)
        elif source:
            self.read(source, options.replace(path=source.name))
        kind = self.project.kind if self.project.others else analysis.endpoint
        self.edit(lambda read: analysis.replace(data=read.data, endpoint=kind))
        self.inherited = []

    def start(self, name: str, work: Callable[[Progress], Any], lane: Lane = FITS) -> None:
        """Run a job in place of any other of that name."""

        def when_ready(progress: Progress) -> Any:
            _warm_up.wait(progress.between(0, 0))
            return work(progress)

        self._start_now(name, when_ready, lane)

    def _start_now(self, name: str, work: Callable[[Progress], Any], lane: Lane = FITS) -> None:
        with self._lock:
            if name in self.jobs:
                self.jobs[name].cancel()
            self.jobs[name] = Job(work, lane)

    def keeper(self, endpoint: Project | None = None) -> Callable[[Callable[[Project], Project]], None]:
        """How a job stores what it finds: only into the project, and the endpoint, that it was started for."""
        era, kind, trial = self._era, (endpoint or self.project).kind, (endpoint or self.project).trial

        def is_own(one: Project) -> bool:
            return one.kind == kind or bool(one.trial and trial and one.trial.checksum == trial.checksum)

        def kept(how: Callable[[Project], Project], project: Project) -> Project:
            if self._era != era:
                return project
            others = tuple(how(one) if is_own(one) else one for one in project.others)
            return how(project) if is_own(project) or kind is None else replace(project, others=others)

        return lambda how: self.change(partial(kept, how))

    def start_fit(self) -> None:
        """Fit what is new or out of date, keeping each model as it finishes. The endpoint in hand comes first."""
        from dpem_core.analysis._run import check_analysis, fit_models

        project = self.project
        endpoints = [(one, one.data, self.keeper(one)) for one in (project, *project.others) if one.data]
        if not endpoints:
            raise InputError("This project holds no patients, so nothing can be fitted. Upload the data file.")
        for one, data, _ in endpoints:
            check_analysis(one.analysis, data)
        endpoints = [parts for parts in endpoints if parts[0].unfitted()]

        def fit(progress: Progress, is_due: Callable[[Model], bool]) -> None:
            for at, (one, data, keep) in enumerate(endpoints):
                part = progress.part(at, len(endpoints), WORDS[one.kind].survival.capitalize() * bool(project.others))
                for inputs, fits in fit_models(one.analysis, list(filter(is_due, one.unfitted())), data, part):
                    keep(partial(Project.with_fitted, new=Fitted(inputs, tuple(fits))))

        def fit_all(progress: Progress) -> None:
            if _warm_up.sampler_ready.is_set():
                return fit(progress, lambda _: True)
            fit(progress.between(0, 0.3), lambda model: not isinstance(model, Dpem))  # they need no sampler
            if any(isinstance(model, Dpem) for one, _, _ in endpoints for model in one.unfitted()):
                _warm_up.wait(progress.between(0.3, 0.8))
            return fit(progress.between(0.8, 1), lambda model: isinstance(model, Dpem))

        self._start_now("fit", fit_all)

    def busy(self) -> bool:
        return any(job.active for job in list(self.jobs.values()))

    def save(self) -> bool:
        """Autosave any change. Returns whether the disk now holds the work."""
        with self._save_lock:
            project = self.project
            if self.autosave and self.saving and project is not self._saved and not project.is_empty:
                assert self.shelf is not None
                try:
                    self.autosave.save(project)
                    self.shelf.note_use(self.autosave)
                except OSError as error:
                    self.notice = f"Autosave is failing ({error.strerror}). Save the project from the Project page."
                    return False
                self._saved, self.notice = project, ""
            return self.saving

    def set_saving(self, saving: bool) -> None:
        """Turning it off deletes what is on disk."""
        with self._save_lock:
            self.saving, self._saved = saving and self.autosave is not None, None
            if self.autosave and not saving:
                self.autosave.delete()
