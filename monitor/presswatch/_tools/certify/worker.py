"""The process that answers one of the certificate's forms, as `_reports.worker` makes a report."""

import gc
import json
import os
import pickle
import sys

from presswatch._reports.worker import WRONG_INPUT, give_way
from presswatch._util.errors import InputError


def main() -> None:
    give_way()
    from presswatch._tools.certify.answers import answer

    # Only the service that started this process writes to its input.
    storage, request = pickle.load(sys.stdin.buffer)
    try:
        # The form's files are saved here, so that messages name them as the user does.
        os.chdir(request.body.parent)
        reply, status = answer(request, storage), 0
    except InputError as error:
        refusal = {"detail": request.tr(str(error)), "key": getattr(error, "key", None)}
        reply, status = json.dumps(refusal).encode(), WRONG_INPUT
    sys.stdout.buffer.write(reply)
    sys.stdout.buffer.flush()
    gc.freeze()
    sys.exit(status)


if __name__ == "__main__":
    main()
