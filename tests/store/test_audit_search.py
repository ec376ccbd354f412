"""The filters of the audit log, on both kinds of database."""

from presswatch._model.records import AuditEntry, rfc3339
from presswatch._model.settings.storage import Storage
from presswatch._store.audit import AuditFilter, search_audit
from presswatch._store.database import open_database
from presswatch._store.write import save

NAMES = ["Érica Sá", "JOÃO", "joão b", 'a"b\\c', "=1+1 (x) [y] <i>", "100% a_b", "Straße"]


def test_each_filter_finds_its_entries_and_no_others(storage, tmp_path):
    engine = open_database(Storage.model_validate(storage, context={"folder": tmp_path}))
    entries = [
        AuditEntry(
            at=rfc3339(1000 + n),
            by=name,
            action="reset" if n % 2 else "shelve",
            press=f"p{n % 3}",
            details={"by": "Zé", "reason": '"by":"Zé'},
        )
        for n, name in enumerate(NAMES)
    ]
    save(engine, entries, [])

    def found(limit=50, before=None, **chosen):
        page = search_audit(engine, AuditFilter(**chosen), limit, before)
        return [NAMES.index(entry.by) for entry in page.items]

    assert [found(by=name) for name in NAMES[2:]] == [[n] for n in range(2, len(NAMES))]
    assert (found(by="érica s"), found(by="João")) == ([0], [2, 1])
    assert [found(by=text) for text in ("Zé", "rica", "%", "_", ".", "\\", "(")] == [[]] * 7
    assert (found(press="p0"), found(press="p0", action="reset")) == ([6, 3, 0], [3])
    assert found(from_s=1002, to_s=1004) == [4, 3, 2]
    following = search_audit(engine, AuditFilter(action="shelve"), 2).next
    assert found(2, int(following), action="shelve") == [2, 0]
    engine.dispose()
