"""`saccade-gym play --experiment`: instructions, practice and scored trials, block by block."""

import re
from functools import partial
from pathlib import Path

from saccade_gym.errors import SaccadeGymError
from saccade_gym.experiments.assignment import Assignment
from saccade_gym.experiments.blocks import load_experiment
from saccade_gym.render.theme import INK, MUTED, YELLOW, Colour
from saccade_gym.reporting.words import counted
from saccade_gym.viewer.app import App, Notice, Waiting
from saccade_gym.viewer.play_screen import PlayScreen
from saccade_gym.viewer.playback import Playback
from saccade_gym.viewer.progress import has_goal
from saccade_gym.viewer.results import Results
from saccade_gym.viewer.run import TrialFile, assigned_run

HOW_IT_LOOKS = {  # In each view
    "retina": "You see what one eye's retina delivers. The picture is sharp at the cross-hair and "
    "blurred far from it, and orange marks what has just changed. Click on a point to send the eye "
    "there in one jump, which is called a saccade.",
    "plain": "You see the stimuli on an empty screen. Click in the ring to start a trial. The "
    "pointer is then hidden until you move it. Click on a point to send the eye there.",
}
HOW_IT_COUNTS = (
    "Each scored trial is saved at once, so you can quit and continue later with the same command. "
    "If you quit in the middle of a trial, that trial counts as lost."
)


def play_assignment(experiment: Path, person: str, out: Path, sound: bool) -> None:
    """Open the window for an assignment, and afterwards say what is left to do."""
    if not person:
        raise SaccadeGymError(
            '--experiment needs to know whose trials these are. Add --name "Your Name".'
        )
    app = AssignmentApp(experiment, person, out, sound)
    app.run()
    played, total = app.played, app.assignment.trials
    if played == total:
        print(f"Finished. Hand in this one file: {app.file.path.absolute()}")
        if isinstance(app.screen, Results):
            print(app.screen.about_page)
    else:
        print(f"You have played {played} of {total} trials. Run the same command to continue.")


class AssignmentApp(App):
    """An assignment: for each block its instructions, its practice and its scored trials."""

    def __init__(self, experiment: Path, person: str, out: Path, sound: bool = True) -> None:
        super().__init__()
        self.assignment = assignment = Assignment(load_experiment(experiment, subjects=1))
        for design in assignment.designs:
            if not has_goal(design.scene):
                raise SaccadeGymError(
                    f"The block {design.name} has no target, so it cannot be scored. Give it one."
                )
        self.file, self._sound = TrialFile(out, person, assignment), sound
        if self.played < assignment.trials:
            self._welcome()
        else:
            self._next_block()

    @property
    def played(self) -> int:
        return sum(len(self.file.successes(block)) for block in range(len(self.assignment.designs)))

    def _welcome(self) -> None:
        assignment, played = self.assignment, self.played
        back = f"Welcome back. You have played {played} of {assignment.trials} trials."
        paragraphs = [
            (back if played else "", YELLOW),
            *_paragraphs(assignment.experiment.instructions),
            (HOW_IT_COUNTS, MUTED),
        ]
        trials = counted(assignment.trials, "scored trial")
        extent = f"{counted(len(assignment.designs), 'block')}, {trials}"
        heading = assignment.experiment.name, extent, self.file.person
        self.show(Notice(heading, paragraphs, self._next_block))

    def _next_block(self) -> None:
        for block, design in enumerate(self.assignment.designs):
            if len(self.file.successes(block)) < design.trials:
                self.show(Waiting(design.name, partial(self._prepare, block), self.show))
                return
        self.show(Waiting("your results", partial(Results, self.assignment, self.file), self.show))

    def _prepare(self, block: int) -> Notice:
        """Load a block, and make its page of instructions."""
        self.file.prepare()
        design, played = self.assignment.designs[block], len(self.file.successes(block))
        playback = Playback(design.block.task, design.arguments)
        practice = 0 if played else self.assignment.practice_trials(block)
        scored = counted(design.trials - played, "scored trial")
        plan = f"You will play {counted(practice, 'practice trial')}, and then {scored}."
        paragraphs = [
            (playback.scene.instruction, YELLOW),
            *_paragraphs(design.block.instructions),
            (HOW_IT_LOOKS[design.block.view], MUTED),
            (playback.rule.text, MUTED),
            (plan if practice else f"You will now play {scored}.", MUTED),
        ]
        then = partial(self._practise if practice else self._score, block, playback)
        return Notice(self._heading(block), paragraphs, then)

    def _practise(self, block: int, playback: Playback) -> None:
        scored = counted(self.assignment.designs[block].trials, "trial")
        warning = f"Practice is over. The next {scored} will count."
        paragraphs = [(warning, YELLOW), (playback.scene.instruction, INK)]
        notice = Notice(self._heading(block), paragraphs, partial(self._score, block, playback))
        run = assigned_run(playback, self.assignment, block, None)
        self.show(PlayScreen(run, partial(self.show, notice), wants_sound=self._sound))

    def _score(self, block: int, playback: Playback) -> None:
        run = assigned_run(playback, self.assignment, block, self.file)
        if run.number < run.trials:
            self.show(PlayScreen(run, self._next_block, wants_sound=self._sound))
        else:  # Another window has finished it.
            self._next_block()

    def _heading(self, block: int) -> tuple[str, str, str]:
        place = f"Block {block + 1} of {len(self.assignment.designs)}"
        return self.assignment.designs[block].name, place, self.file.person


def _paragraphs(text: str) -> list[tuple[str, Colour]]:
    return [(part, INK) for part in re.split(r"\n\s*\n", text)]
