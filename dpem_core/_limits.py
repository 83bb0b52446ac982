"""The most that the product accepts. docs/data.md lists these for users."""

FILE_BYTES = 200 * 2**20
PROJECT_BYTES = 1024 * 2**20
MANIFEST_BYTES = 32 * 2**20
UNPACKED_BYTES = 1536 * 2**20
READER_MEMORY_BYTES = 4 * 2**30
READER_SECONDS = 120
ANALYSIS_FILE_BYTES = 4 * 2**20
ROWS = 2_000_000
COLUMNS = 2_000
CELLS = 30_000_000
ARMS = 12
COVARIATES = 20  # after each category has become a column of its own
GROUPS = 10_000  # of patients with different covariates, after interpolation
MODELS = 40
HORIZON_YEARS = 120
CHAINS = 16
DRAWS = 40_000  # over all chains
STORED_DRAWS = 500_000  # over all models and arms: each draw keeps two curves
KNOTS = 500  # expected in one process during follow-up
SPLINE_KNOTS = 10
REPORT_TIMES = 50
TABLE_ROWS = 5_000  # of a hazard table
REGISTRY_ROWS = 400
EXPERTS = 30
WORKBOOK_CELLS = 50_000_000
