"""The calibrated multiscale test, after Khismatullina and Vogt (2020), and their own test."""
