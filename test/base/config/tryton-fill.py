"""Books the picks FIRST to LAST in Tryton's database `wh`, and prints them as JSON: tryton-fill.py CONFIG FIRST LAST

The last two go through a customer shipment, and the others straight to the customer. Pick 1 is dated in the past.
Beside them go moves that are not picks. Each pick's quantity is its number, which tells it from the others.
"""
import json
import sys
from datetime import date
from decimal import Decimal

from trytond.config import config

config.update_etc(sys.argv[1])

# These read the config as they load.
from trytond.pool import Pool
from trytond.transaction import Transaction

SKUS = ["BOLT", "LAMP", "SEAL"]
BINS = ["A-01", "A-02", "B-01"]


def create(model, **values):
    return pool.get(model).create([values])[0]


def find(model, **values):
    return pool.get(model).search([(name, "=", value) for name, value in values.items()])[0]


def set_up():
    currency = create("currency.currency", name="Euro", code="EUR", symbol="E")
    company = create("company.company", party=create("party.party", name="Warehouse"), currency=currency)
    create("party.party", name="Customer", addresses=[("create", [{}])])
    pool.get("res.user").write([find("res.user", login="admin")], {"companies": [("add", [company.id])], "company": company.id})
    for sku in SKUS:
        unit = find("product.uom", name="Unit")
        create("product.template", name=sku.title(), code=sku, type="goods", default_uom=unit, products=[("create", [{}])])
    for code in BINS:
        create("stock.location", name=f"Bin {code}", code=code, type="storage", parent=find("stock.location", code="STO"))


def book(picks):
    Move, Shipment = pool.get("stock.move"), pool.get("stock.shipment.out")
    company = find("company.company")
    products = {sku: find("product.product", code=sku) for sku in SKUS}
    places = {place.code: place for place in pool.get("stock.location").search([])}

    def move(sku, source, target, quantity, **more):
        product = products[sku]
        values = {"product": product.id, "uom": product.default_uom.id, "quantity": quantity, "company": company.id, **more}
        if {source, target} & {"SUP", "CUS"}:
            values.update(unit_price=Decimal(1), currency=company.currency.id)
        return {"from_location": places[source].id, "to_location": places[target].id, **values}

    direct, shipped = picks[:-2], picks[-2:]
    receipt, transfer = move("BOLT", "SUP", "A-01", 9001), move("BOLT", "A-01", "B-01", 9002)
    days = {1: date(2020, 3, 4)}
    sales = [move(p["sku_id"], p["location_code"], "CUS", p["quantity"], effective_date=days.get(p["quantity"])) for p in direct]
    Move.do(Move.create([receipt, transfer, *sales]))
    Move.create([move("BOLT", "A-01", "CUS", 9003)])  # stays a draft

    customer = find("party.party", name="Customer")
    shipment = create(
        "stock.shipment.out", company=company, customer=customer, delivery_address=customer.addresses[0], warehouse=places["WH"]
    )
    Move.create([move(p["sku_id"], "OUT", "CUS", p["quantity"], shipment=str(shipment)) for p in shipped])
    Shipment.wait([shipment])
    bins = {p["quantity"]: places[p["location_code"]] for p in shipped}
    for inner in Shipment(shipment.id).inventory_moves:
        Move.write([inner], {"from_location": bins[inner.quantity].id})
    for step in (Shipment.assign_force, Shipment.pick, Shipment.pack, Shipment.done):
        step([Shipment(shipment.id)])


numbers = range(int(sys.argv[2]), int(sys.argv[3]) + 1)
picks = [{"sku_id": SKUS[n % 3], "location_code": BINS[n // 3 % 3], "quantity": n} for n in numbers]

pool = Pool("wh")
pool.init()
with Transaction().start("wh", 0, context={"_skip_warnings": True}) as transaction:
    if not pool.get("company.company").search([]):
        set_up()
    with transaction.set_context(company=find("company.company").id):
        book(picks)
print(json.dumps(picks))
