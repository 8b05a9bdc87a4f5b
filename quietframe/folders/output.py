"""An output folder: which name each input gets there, and whether it is already done."""

import hashlib
import json
import os
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path, PurePosixPath

from ..errors import Misuse, QuietframeError
from ..imaging.formats import FORMATS, READ_ONLY_EXTENSIONS, format_for_extension
from ..imaging.formats.sniff import becomes_png
from ..options import Options
from ..settings import Settings
from ..video.kinds import EXTENSIONS, WRITTEN, container_for, first_bytes, is_video, keeps_its_name
from .cameras import Cameras
from .ledger import Entry, Ledger
from .outcome import Outcome
from .walking import Source, real
from .work import Cleaned, RemoteSettings, clean_file, clean_video, fuses_video
from .writing import Inputs, draft_in, holds, move_file, write_file


class OutputFolder:
    """A name belongs to one input, in this run and in later ones."""

    def __init__(
        self, path: Path, inputs: Sequence[Path], options: Options, settings: Settings, force: bool
    ) -> None:
        trees = [given for given in inputs if given.is_dir()]
        if path.exists() and not path.is_dir():
            raise Misuse(f"{path} is a file, and the output must be a folder here.")
        if path.exists() and any(path.samefile(tree) for tree in trees):
            raise Misuse(
                f"{path} is an input folder, and inputs are never overwritten. "
                f"Choose another, such as {path / 'clean'}."
            )
        self._path, self._format, self._force = path, options.format, force
        self._trees = [real(tree) for tree in trees if not real(path).is_relative_to(real(tree))]
        chosen = [options.model_dump(mode="json", exclude_defaults=True), str(settings.scorer)]
        self._recipe = hashlib.sha256(json.dumps(chosen, sort_keys=True).encode()).hexdigest()[:16]
        self._ledger = Ledger(path)
        self._owners = {_folded(name): entry.input for name, entry in self._ledger.entries.items()}
        self._names: dict[tuple[str, str], str] = {}
        self._options = options
        self._latest: tuple[Source, str] | None = None
        self._drafts: dict[str, Path] = {}
        self.inputs = Inputs(())
        self.cameras = Cameras(options.fuse and not isinstance(settings, RemoteSettings))

    def work(self, source: Source, settings: Settings) -> Callable[..., Cleaned]:
        """What a process must do for this input, before ``store``."""
        target = self.target(source)
        if target.suffix.lower() not in WRITTEN or not is_video(source.path):
            camera = self.cameras.begin(source)
            return partial(clean_file, source.path, self._options, settings, camera)
        draft = self._drafts[source.key] = draft_in(self._path)
        with suppress(OSError):  # The work will meet the same fault, and report it.
            draft.touch(0o600)
        container = container_for(source.path, target)
        return partial(clean_video, source.path, draft, target, container, self._options, settings)

    def close(self) -> None:
        """Remove unfinished videos, once the processes that wrote them have ended."""
        for draft in self._drafts.values():
            _remove(draft)

    def reserve(self, sources: Sequence[Source]) -> None:
        """Give out names so that no file loses its own to one that had to be renamed."""
        for source in sorted(sources, key=lambda source: self._wanted(source) != source.name):
            self._claim(source, self._wanted(source))

    def target(self, source: Source) -> Path:
        return self._path / self.name(source)

    def name(self, source: Source) -> str:
        if self._latest is None or self._latest[0] is not source:
            # It reads the file's first bytes, and is asked several times in a row.
            self._latest = source, self._wanted(source)
        wanted = self._latest[1]
        if (source.key, wanted) not in self._names:
            path = PurePosixPath(wanted)
            for number in count(1):
                name = str(path.with_stem(f"{path.stem}-{number}")) if number > 1 else wanted
                if self._claim(source, name):
                    self._names[source.key, wanted] = name
                    break
        return self._names[source.key, wanted]

    def settled(self, source: Source, redo: bool = False) -> Outcome | None:
        """The outcome, if it is known without any work."""
        target = self.target(source)
        try:
            self._guard(target)
            if target.suffix.lower() in WRITTEN:  # Hours of work should not end in a refusal.
                self._check_free(source)
        except QuietframeError as error:
            return Outcome(source.path, "failed", error=error)
        entry = self._ledger.entries.get(self.name(source))
        current = entry and (entry.stamp, entry.recipe) == (source.stamp, self._recipe_for(source))
        if current and not (redo or self._force) and target.is_file() and target.stat().st_size:
            return Outcome(source.path, "skipped", target)
        return None

    def store(self, source: Source, cleaned: Cleaned | QuietframeError) -> Outcome:
        self.cameras.end(source, cleaned.camera if isinstance(cleaned, Cleaned) else None)
        draft = self._drafts.get(source.key)
        try:
            return self._store(source, cleaned, draft)
        finally:
            if draft:
                _remove(self._drafts.pop(source.key))

    def _store(
        self, source: Source, cleaned: Cleaned | QuietframeError, draft: Path | None
    ) -> Outcome:
        if isinstance(cleaned, QuietframeError):
            return Outcome(source.path, "failed", error=cleaned)
        name, target = self.name(source), self.target(source)
        try:
            self._guard(target)
            if draft:
                self._check_free(source)
                move_file(target, draft, source.status)
            elif self._force or not holds(target, cleaned.data):
                self._check_free(source)
                write_file(target, cleaned.data, source.status)
            self._ledger.add(Entry(name, source.key, source.stamp, self._recipe_for(source)))
        except QuietframeError as error:
            return Outcome(source.path, "failed", error=error)
        return Outcome(source.path, "done", target, cleaned.summary)

    def _recipe_for(self, source: Source) -> str:
        video = self.target(source).suffix.lower() in WRITTEN
        return self._recipe + ("-unfused" if video and not fuses_video(self._options) else "")

    def _check_free(self, source: Source) -> None:
        name, target = self.name(source), self.target(source)
        if os.path.lexists(target) and not self._force and name not in self._ledger.entries:
            raise QuietframeError(
                "output_exists",
                f"{target} exists and was not made from this input. "
                "Move it, or let denoise --force replace it.",
            )

    def _guard(self, target: Path) -> None:
        self.inputs.guard(target)
        if self._trees and any(map(real(target.parent).is_relative_to, self._trees)):
            raise QuietframeError("output_is_input", f"{target} would be in an input folder.")

    def _wanted(self, source: Source) -> str:
        path = PurePosixPath(source.name)
        suffix, named = path.suffix.lower(), format_for_extension(path.suffix)
        if is_video(source.path):
            if keeps_its_name(source.path):
                return source.name
            extension, known = ".mp4", named or suffix in EXTENSIONS
        else:
            converted = becomes_png(first_bytes(source.path) or b"")
            format = self._format or ("png" if converted else None)
            if format is None or format == named:
                return source.name
            extension, known = FORMATS[format].extension, named or suffix in READ_ONLY_EXTENSIONS
        return str(path.with_suffix(extension)) if known else source.name + extension

    def _claim(self, source: Source, name: str) -> bool:
        folded = _folded(name)
        owner = self._owners.setdefault(folded, source.key)
        if owner != source.key and not os.path.lexists(owner):
            # The same file in a folder that has moved, or a stale entry whose output is gone.
            entry = self._ledger.entries.get(name)
            moved = entry and entry.stamp[:2] == source.stamp[:2]
            if entry and entry.input == owner and (moved or not os.path.lexists(self._path / name)):
                self._owners[folded] = source.key
        return self._owners[folded] == source.key


def _remove(draft: Path) -> None:
    with suppress(OSError):
        draft.unlink()


def _folded(name: str) -> str:
    """Names that some file systems take for one are kept apart on all of them."""
    return unicodedata.normalize("NFD", name).casefold()
