import pytest


@pytest.mark.parametrize(
    ("name", "encoding"), [("石头剪刀", "gbk"), ("パー", "cp932"), ("Nożyce", "cp1250")]
)
def test_an_unclear_code_page_is_settled_by_an_option(read, refusal, name, encoding):
    data = f",a,b\n{name},1,2\nb,3,4".encode(encoding)
    assert f'{encoding} ("{name}")' in refusal(data)
    assert read(data, encoding=encoding).game.strategies[0][0] == name


def test_a_guessed_code_page_is_reported(read):
    reading = read("Камень,1,2\nБумага,3,-4".encode("cp1251"))
    assert reading.game.strategies[0] == ("Камень", "Бумага")
    assert "cp1251" in reading.description
