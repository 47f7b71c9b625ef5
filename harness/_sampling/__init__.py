Estimate=Samples=combine=sample=None
