"""Do series share a trend, and which of them? After Khismatullina and Vogt (2018)."""
