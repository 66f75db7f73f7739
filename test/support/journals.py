import tempfile

from stppu_exec.formats.stored.journal import JournalFolder, Origin, read_journal
from stppu_exec.formats.stored.plan_file import encode_plan
from stppu_exec.formats.stored.redecision import decide_again
from support.driving import SECOND, drive


def store(folder, plan, entries):
    """Writes a journal, and gives its path."""
    journals = JournalFolder(str(folder))
    writer = journals.begin(encode_plan(plan))
    for record in (Origin("run", 10**18, 1, "boot", sim_time=False), *entries):
        writer.append(record)
    writer.close()
    journals.close()
    return writer.path


def write_journal(folder, plan, seconds, **options):
    """The journal of an offline run with these durations. Gives its path."""
    run = drive(plan, {end: round(time * SECOND) for end, time in seconds.items()}, **options)
    return store(folder, plan, run.entries)


def replayed(plan, entries):
    """The executive that a restart would have, from a journal of these entries."""
    with tempfile.TemporaryDirectory() as folder:
        journal = read_journal(store(folder, plan, entries))
    executive = decide_again(journal)
    assert executive.state.events == journal.state.events
    return executive
