% A recursive query over facts: two rivers are connected if their water meets.

connected(River, Other) :-
    reaches(River, Meeting),
    reaches(Other, Meeting).

reaches(River, River).
reaches(River, Lower) :-
    flows_into(River, Next),
    reaches(Next, Lower).

flows_into(regnitz, main).
flows_into(pegnitz, regnitz).
flows_into(tauber, main).
flows_into(main, rhine).
flows_into(saar, moselle).
flows_into(moselle, rhine).
flows_into(enz, neckar).
flows_into(neckar, rhine).
flows_into(salzach, inn).
flows_into(inn, danube).
flows_into(isar, danube).
flows_into(spree, havel).
flows_into(havel, elbe).
