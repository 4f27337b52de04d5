"""One task under one set of env arguments, ready for the engine."""

from saccade_gym.engine.batch import CompiledScene
from saccade_gym.engine.trial import records
from saccade_gym.engine.vision.channels import CHANNELS, COLOUR_CHANNELS, FROM_RGB
from saccade_gym.envs.arguments import REALTIME_ONLY, EnvArguments
from saccade_gym.envs.description import TaskDescription
from saccade_gym.envs.pictures import cache_for, generated_cache, own_images
from saccade_gym.errors import SaccadeGymError
from saccade_gym.scenes import Scene, load_scene
from saccade_gym.scenes.clutter import generated_name
from saccade_gym.scenes.compiling import compile_scene, slot_names
from saccade_gym.scenes.identity import identify
from saccade_gym.scenes.labelled import with_classes
from saccade_gym.scenes.loading import label_of
from saccade_gym.scenes.sprites import blurred, load_sprites, word_colours

MAX_BATCH_BYTES = 2 * 2**30


class CompiledTask(CompiledScene):
    """A scene, loaded and checked against the arguments of a batch of `count` envs."""

    def __init__(self, settings: EnvArguments, count: int, threads: int) -> None:
        if settings.scene is None:
            raise SaccadeGymError("Saccade/Scene-v0 needs a scene. Pass scene='mine.toml'.")
        self.settings = settings
        scene = load_scene(settings.scene, settings.overrides, settings.level)
        self.colour = colour = scene.colour if settings.colour is None else settings.colour
        shown = own_images(scene, settings, colour)
        self.classes, self.labels = shown[1:] if shown else ((), None)
        self.scene = scene = with_classes(scene, self.classes) if self.classes else scene
        self.image_size_deg = size_deg = settings.image_size_deg or scene.image_size_deg
        generated = generated_name(scene.images if settings.images is None else settings.images)
        self.description = task = TaskDescription(
            name=scene.name,
            timing=settings.timing or scene.timing,
            dt_ms=settings.dt_ms,
            fixation_ms=scene.fixation_ms,
            visual_delay_ms=settings.visual_delay_ms,
            pulse=settings.pulse,
            rings=settings.rings,
            wedges=settings.wedges,
            has_images=bool(shown or generated),
            id=identify(scene),
            rule=scene.rule,
            trials=settings.trials or scene.trials,
            channels=COLOUR_CHANNELS if colour else CHANNELS,
        )
        _check_timing(settings, scene, task)
        _check_size(scene, task, count)
        pyramid_cache, surround = None, scene.image_surround
        if shown:
            pyramid_cache = cache_for(shown.images, task.cells, size_deg, count, surround)
        elif generated:
            pyramid_cache = generated_cache(generated, task.rings, task.wedges, size_deg, surround)
        scene_records = compile_scene(
            scene,
            self.labels,
            image_count=len(pyramid_cache.images) if pyramid_cache else 0,
            max_steps=getattr(settings, "max_episode_steps", None) or 0,
            step_ms=task.step_ms,
            motor_noise=settings.motor_noise,
            sound_noise_deg=complex(*settings.sound_noise_deg),
            visual_delay_ms=settings.visual_delay_ms,
            saccadic_suppression=settings.saccadic_suppression,
            retinal_noise=settings.retinal_noise,
            realtime=task.realtime,
            shaped=(settings.reward or scene.reward) == "shaped",
            trials=task.trials,
        )
        self.sprites, self.colours = load_sprites(scene, colour), word_colours(scene)
        self.lasting = (list(scene.episode), scene.bounds.words) if scene.episode else None
        palette = (self.colours @ FROM_RGB.T).round(6)  # That leaves white's light at exactly 1.
        looks = blurred(self.sprites, colour), palette, task.channels
        names, label = slot_names(scene), label_of(settings.scene)
        super().__init__(scene_records, task.cells, pyramid_cache, *looks, threads, names, label)


def _check_timing(settings: EnvArguments, scene: Scene, task: TaskDescription) -> None:
    if task.realtime:
        steps = settings.visual_delay_ms / settings.dt_ms
        if abs(steps - round(steps)) > 1e-9:
            raise SaccadeGymError(f"visual_delay_ms must be a multiple of dt_ms ({task.dt_ms:g}).")
    elif scene.needs_realtime:
        raise SaccadeGymError(
            f"{scene.name} cannot run in saccade timing: {scene.needs_realtime}. "
            "Use timing='realtime'."
        )
    elif any(getattr(settings, name) for name in REALTIME_ONLY):
        raise SaccadeGymError(
            f"{' and '.join(REALTIME_ONLY)} work only in real time. Use timing='realtime'."
        )


def _check_size(scene: Scene, task: TaskDescription, count: int) -> None:
    row_bytes = len(task.channels) * task.rings * task.wedges
    row_bytes += records.ITEM.itemsize * len(slot_names(scene))
    row_bytes += records.PAST_GAZE.itemsize * int(task.visual_delay_ms / task.dt_ms)
    if count * row_bytes > MAX_BATCH_BYTES:
        raise SaccadeGymError(
            f"{count} envs with this retina and these items need over {MAX_BATCH_BYTES >> 30} GB. "
            f"Use at most {MAX_BATCH_BYTES // row_bytes}."
        )
