from stppu_exec.execution.records import Faulted
from stppu_exec.formats.stored.journal import JournalFolder, Origin
from stppu_exec.formats.stored.plan_file import encode_plan
from support.driving import SECOND, drive


def write_journal(folder, plan, seconds):
    """The journal of an offline run with these durations. Gives its path."""
    run, records = drive(plan, {end: round(time * SECOND) for end, time in seconds.items()})
    journals = JournalFolder(str(folder))
    writer = journals.begin(encode_plan(plan))
    faults = [Faulted(fault.at, fault.text) for fault in run.faults]
    for record in (
        Origin("run", 10**18, 1, "boot", sim_time=False),
        *records[:-1],
        *faults,
        *run.recovery.notes,
        records[-1],
    ):
        writer.append(record)
    writer.close()
    journals.close()
    return writer.path
