from dpem_core.ui._present_view import present
from dpem_core.ui._session import results_or_stop

present(results_or_stop())
