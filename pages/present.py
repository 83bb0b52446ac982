from dpem_core.ui._session import results_or_stop
from dpem_core.ui.present._view import present

present(results_or_stop())
