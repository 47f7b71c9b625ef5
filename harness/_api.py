conform=run_suite=None
