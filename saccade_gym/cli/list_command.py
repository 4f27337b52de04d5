def run() -> None:
    """Show the built-in tasks and agents."""
    from rich.console import Console
    from rich.table import Table

    from saccade_gym.agents import AGENTS
    from saccade_gym.scenes import load_scene
    from saccade_gym.tasks import TASKS

    tasks = Table("Task", "Timing", "Instruction", title="Tasks (id: Saccade/<Task>-v0)")
    for scene in map(load_scene, TASKS):
        timing = "realtime only" if scene.needs_realtime else scene.timing
        tasks.add_row(scene.name, timing, scene.instruction)
    agents = Table("Agent", "What it is", title="Agents")
    for name, entry in AGENTS.items():
        agents.add_row(name, entry.summary)
    Console().print(tasks, agents)
