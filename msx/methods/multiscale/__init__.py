"""Is there a trend, which way and when? The test of Khismatullina and Vogt (2019)."""
