-- A store as format 1 wrote it. Never change this file: add one for each new format.
PRAGMA application_id = 1417111918;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE records (
        kind TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL, checksum INTEGER NOT NULL,
        PRIMARY KEY (kind, key)
    );
INSERT INTO "records" VALUES('node','4','{"dpid":4,"bridge":"D","has_groups":true}',3540536497);
INSERT INTO "records" VALUES('node','6','{"dpid":6,"bridge":"F","has_groups":true}',3557720540);
INSERT INTO "records" VALUES('node','3','{"dpid":3,"bridge":"C","has_groups":true}',876150416);
INSERT INTO "records" VALUES('node','5','{"dpid":5,"bridge":"E","has_groups":true}',1026795815);
INSERT INTO "records" VALUES('fibre','4:4','{"ends":[[6,4],[4,4]],"name":"FD","up":true,"drained":false}',2075988515);
INSERT INTO "records" VALUES('node','2','{"dpid":2,"bridge":"B","has_groups":true}',3657636614);
INSERT INTO "records" VALUES('fibre','5:4','{"ends":[[5,4],[6,3]],"name":"EF","up":true,"drained":false}',2753193592);
INSERT INTO "records" VALUES('fibre','3:4','{"ends":[[3,4],[4,3]],"name":"CD","up":true,"drained":false}',2233423772);
INSERT INTO "records" VALUES('node','7','{"dpid":7,"bridge":"G","has_groups":true}',976577610);
INSERT INTO "records" VALUES('node','1','{"dpid":1,"bridge":"A","has_groups":true}',859714557);
INSERT INTO "records" VALUES('fibre','2:4','{"ends":[[2,4],[3,3]],"name":"BC","up":false,"drained":false}',2024333012);
INSERT INTO "records" VALUES('fibre','4:5','{"ends":[[7,4],[4,5]],"name":"GD","up":true,"drained":false}',3570306116);
INSERT INTO "records" VALUES('fibre','1:3','{"ends":[[1,3],[2,3]],"name":"AB","up":true,"drained":true}',2961338336);
INSERT INTO "records" VALUES('fibre','1:4','{"ends":[[1,4],[5,3]],"name":"AE","up":true,"drained":false}',2734233602);
INSERT INTO "records" VALUES('fibre','1:5','{"ends":[[1,5],[7,3]],"name":"AG","up":true,"drained":false}',3138180642);
INSERT INTO "records" VALUES('service','reverting','{"name":"reverting","order":{"source":"A","target":"D","algorithm":"optimal","disjoint":["fibre"],"protection":"dedicated","bidirectional":true,"avoid":[],"name":"reverting","source_port":null,"target_port":null,"vlan":1,"revert_after":5.0},"source":[1,1],"target":[4,1],"proof":{"load":0.025,"seconds":0.000263305000771652,"lower_bound":null,"optimal":false},"primary":{"hops":[[[1,5],[7,3],1],[[7,4],[4,5],1]],"cost":9.0},"backup":{"hops":[[[1,4],[5,3],1],[[5,4],[6,3],1],[[6,4],[4,4],1]],"cost":6.0},"home":null,"active":"backup","displaced":false,"loose":[]}',3684498145);
INSERT INTO "records" VALUES('service','shared','{"name":"shared","order":{"source":"A","target":"D","algorithm":"optimal","disjoint":["node"],"protection":"shared","bidirectional":true,"avoid":[],"name":"shared","source_port":null,"target_port":null,"vlan":2,"revert_after":null},"source":[1,1],"target":[4,1],"proof":{"load":0.05,"seconds":0.00041553399933036417,"lower_bound":15.0,"optimal":true},"primary":{"hops":[[[1,4],[5,3],2],[[5,4],[6,3],2],[[6,4],[4,4],2]],"cost":6.0},"backup":{"hops":[[[1,5],[7,3],2],[[7,4],[4,5],2]],"cost":9.0,"guards":[[[1,4],[5,3],2],[[5,4],[6,3],2],[[6,4],[4,4],2]]},"home":null,"active":"primary","displaced":false,"loose":[]}',574748406);
INSERT INTO "records" VALUES('service','one-way','{"name":"one-way","order":{"source":"D","target":"A","algorithm":"optimal","disjoint":["fibre"],"protection":"restore","bidirectional":false,"avoid":["E"],"name":"one-way","source_port":null,"target_port":null,"vlan":null,"revert_after":null},"source":[4,2],"target":[1,2],"proof":{"load":0.075,"seconds":9.035500079335179e-05,"lower_bound":9.0,"optimal":true},"primary":{"hops":[[[4,5],[7,4],3],[[7,3],[1,5],3]],"cost":9.0},"backup":null,"home":null,"active":"primary","displaced":false,"loose":[]}',4200868291);
COMMIT;
