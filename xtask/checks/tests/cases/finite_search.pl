% No argument shrinks, but the facts are finite: the search is done early.
% goal: upstream(sea,R)
% query: upstream(sea,R)
% query: upstream(sea,brook)
% gone: flows
upstream(Mouth,R) :- flows(R,Mouth).
upstream(Mouth,R) :- flows(Next,Mouth), upstream(Next,R).
flows(river,sea). flows(creek,river). flows(stream,river). flows(brook,creek).
