"""How far a run has come: a bar on a terminal, and elsewhere a line for each tenth of the jobs."""

from typing import TextIO


class ProgressLines:
    def __init__(self, stream: TextIO) -> None:
        self._stream, self._tenths = stream, 0

    def say(self, text: str, colour: str | None = None) -> None:
        print(text, file=self._stream, flush=True)

    def update(self, done: int, total: int, running: str) -> None:
        if total >= 10 and done < total and (tenths := 10 * done // total) > self._tenths:
            self._tenths = tenths
            self.say(f"{done} of {total} jobs done.")

    def stop(self) -> None:
        pass


class ProgressBar:
    def __init__(self, stream: TextIO, colours: bool) -> None:
        # Here, since only a terminal needs rich and every start would pay for it.
        from rich import progress
        from rich.console import Console
        from rich.table import Column

        self._bar = progress.Progress(
            progress.BarColumn(bar_width=20),
            progress.TextColumn("{task.completed} of {task.total} jobs"),
            progress.TimeElapsedColumn(),
            progress.TextColumn(
                "{task.description}",
                "dim",
                markup=False,
                table_column=Column(no_wrap=True, ratio=1),
            ),
            console=Console(file=stream, color_system="auto" if colours else None),
            expand=True,
            transient=True,
            auto_refresh=False,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self._bar.add_task("", total=0)
        self._bar.start()
        self._bar.console.show_cursor()  # or a killed run would leave the terminal without one

    def say(self, text: str, colour: str | None = None) -> None:
        self._bar.console.out(text, style=colour, highlight=False)

    def update(self, done: int, total: int, running: str) -> None:
        self._bar.update(self._task, completed=done, total=total, description=running, refresh=True)

    def stop(self) -> None:
        self._bar.stop()
