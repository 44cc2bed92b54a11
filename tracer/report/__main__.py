from tracer.report.main import main

main()
