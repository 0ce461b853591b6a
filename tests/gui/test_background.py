import threading

from mwbench.core.errors import InputError
from mwbench.core.progress import Monitor
from mwbench.gui.background import Background, Mailbox


def test_values_overtaken_on_the_way_are_dropped(qtbot):
    mailbox, received = Mailbox(), []
    mailbox.received.connect(received.append)
    sender = threading.Thread(target=lambda: [mailbox.post(number) for number in range(1000)])
    sender.start()
    sender.join()
    qtbot.waitUntil(lambda: bool(received))
    qtbot.wait(20)
    assert received == [999]


def test_a_replaced_job_is_cancelled_and_errors_become_sentences(qtbot):
    background, results, failures, started = Background(), [], [], threading.Event()
    background.failed.connect(failures.append)

    def endless(progress, cancel):
        started.set()
        cancel.wait()
        Monitor(progress, cancel).check()

    def refuse(*_):
        raise InputError("no such thing")

    background.submit(endless, results.append)
    started.wait()
    background.submit(lambda *_: threading.current_thread(), results.append, replace=True)
    background.submit(refuse, results.append)
    background.submit(lambda *_: 1 / 0, results.append)
    qtbot.waitUntil(lambda: not background.busy, timeout=60_000)
    background.shutdown()
    assert len(results) == 1 and results[0] is not threading.main_thread()
    assert failures == ["no such thing", "unexpected ZeroDivisionError: division by zero"]
