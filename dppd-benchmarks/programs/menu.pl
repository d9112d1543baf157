% A rule base that puts meals together.

meal(Diet, Season, Starter, Main) :-
    dish(Starter, starter, First),
    suitable(First, Diet, Season),
    dish(Main, main, Second),
    suitable(Second, Diet, Season).

suitable([], _, _).
suitable([Ingredient|Ingredients], Diet, Season) :-
    ingredient(Ingredient, Kind, When),
    eats(Diet, Kind),
    in_season(When, Season),
    suitable(Ingredients, Diet, Season).

in_season(always, _).
in_season(only(Season), Season).

eats(_, plant).
eats(vegetarian, dairy).
eats(omnivore, dairy).
eats(omnivore, meat).

dish(gazpacho, starter, [tomato, bread]).
dish(leek_soup, starter, [leek, potato, cream]).
dish(bruschetta, starter, [bread, tomato, cheese]).
dish(croquettes, starter, [potato, ham]).
dish(hummus, starter, [chickpea, bread]).
dish(gratin, main, [potato, cream, cheese]).
dish(stew, main, [beef, leek, potato]).
dish(curry, main, [chickpea, tomato, rice]).
dish(risotto, main, [rice, leek, cheese]).
dish(pilaf, main, [rice, chickpea]).

ingredient(tomato, plant, only(summer)).
ingredient(leek, plant, only(winter)).
ingredient(bread, plant, always).
ingredient(potato, plant, always).
ingredient(rice, plant, always).
ingredient(chickpea, plant, always).
ingredient(cream, dairy, always).
ingredient(cheese, dairy, always).
ingredient(ham, meat, always).
ingredient(beef, meat, always).
