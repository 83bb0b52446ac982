from dpem_core.ui._session import appraisal_if_any, results_or_stop
from dpem_core.ui.present._view import present
from dpem_core.ui.widgets._facts import endpoint_or_stop
from dpem_core.ui.widgets._glance import confirmed_or_stop

confirmed_or_stop()
endpoint_or_stop()
present(results_or_stop(), appraisal_if_any())
