from netres.common.words import after_number, figure, percent


def test_numbers_in_sentences():
    assert [figure(x) for x in (0, 15.738127, 1234567.8, 0.000123456)] == [
        "0",
        "15.738",
        "1,234,568",
        "0.00012346",
    ]
    assert figure(1234.567, 23.4) == "1,235 ± 23"
    assert [percent(x) for x in (0.5, 0.99993, 1)] == ["50%", "99.993%", "100%"]


def test_a_unit_that_opens_with_a_number_is_kept_apart_from_the_amount():
    assert [after_number(x) for x in ("1000 m3/h", "MW")] == ["thousand m3/h", "MW"]
