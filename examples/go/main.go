// Creates a mission, follows its plan, disturbs it, and resumes the stream: ./client [HOST:PORT]
// Or follows a mission of yours until it is deleted: ./client HOST:PORT MISSION
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"strings"
	"time"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	mst "mstexample/generated/mst/v1"
)

const (
	missionID  = "go-example"
	missionKey = "mst-mission-key"
)

func job(id, location string, open, close float64) *mst.Order {
	return &mst.Order{
		Id:             id,
		Location:       location,
		Qualifications: []string{"gas"},
		Service:        &mst.Ofn{Points: []float64{20, 20, 30}},
		Windows:        []*mst.Window{{Open: open, Close: &close}},
	}
}

func place(id string, x, y float64) *mst.Location {
	return &mst.Location{Id: id, X: &x, Y: &y}
}

var mission = &mst.Mission{
	Id: missionID,
	Network: &mst.Network{
		Locations: []*mst.Location{place("base", 0, 0), place("mill", 10, 0), place("farm", 0, 10)},
		Speed:     1,
		Spread:    &mst.Ofn{Points: []float64{0.8, 1, 1.5}},
	},
	Teams:  []*mst.Team{{Id: "van", Qualifications: []string{"gas"}, Start: "base", End: "base"}},
	Orders: []*mst.Order{job("boiler", "mill", 50, 100)},
}

// addition asks for a new order. The request id makes the call safe to repeat.
func addition(order *mst.Order) *mst.ReportDisturbanceRequest {
	return &mst.ReportDisturbanceRequest{
		MissionId: missionID,
		RequestId: "add-" + order.Id,
		Disturbance: &mst.Disturbance{
			Moment:  &mst.Disturbance_At{At: 10},
			Changes: []*mst.Change{{Kind: &mst.Change_AddOrder{AddOrder: &mst.AddOrder{Order: order}}}},
		},
	}
}

// subscription remembers where it is, so that each new stream goes on with no gap and no repeat.
type subscription struct {
	client          mst.PlanningServiceClient
	missionID       string
	afterRevision   int64
	afterRevisionID string
	key             []string
}

// serverIsAway also knows the reset by which a proxy such as nginx reports that it has lost its server.
func serverIsAway(err error) bool {
	reset := status.Code(err) == codes.Internal && strings.Contains(err.Error(), "RST_STREAM")
	return reset || status.Code(err) == codes.Unavailable
}

// follow passes on each revision until handle returns false.
func (s *subscription) follow(ctx context.Context, handle func(*mst.WatchPlanResponse) bool) error {
	for {
		if err := s.stream(ctx, handle); !serverIsAway(err) {
			return err
		}
		time.Sleep(time.Second)
	}
}

func (s *subscription) stream(ctx context.Context, handle func(*mst.WatchPlanResponse) bool) error {
	ctx, cancel := context.WithCancel(metadata.NewOutgoingContext(ctx, metadata.MD{missionKey: s.key}))
	defer cancel()
	stream, err := s.client.WatchPlan(ctx, &mst.WatchPlanRequest{
		MissionId:       s.missionID,
		AfterRevision:   s.afterRevision,
		AfterRevisionId: s.afterRevisionID,
	})
	if err != nil {
		return err
	}
	if headers, err := stream.Header(); err == nil && len(headers[missionKey]) > 0 {
		s.key = headers[missionKey]
	}
	for {
		event, err := stream.Recv()
		if err != nil {
			return err
		}
		// After a database failover this may be a snapshot whose revision is no higher than the last.
		s.afterRevision, s.afterRevisionID = event.Revision, event.RevisionId
		if !handle(event) {
			return nil
		}
	}
}

func show(event *mst.WatchPlanResponse) {
	for _, update := range event.Updates {
		for _, route := range update.Routes {
			var orders []string
			for _, visit := range route.Visits {
				orders = append(orders, visit.Order)
			}
			fmt.Printf("revision %d: %s visits %s\n", event.Revision, route.Team, strings.Join(orders, ", "))
		}
	}
}

// showFaults prints the fields that an INVALID_ARGUMENT error names, and passes on any other error.
func showFaults(err error) error {
	if status.Code(err) != codes.InvalidArgument {
		return err
	}
	for _, detail := range status.Convert(err).Details() {
		if faults, ok := detail.(*errdetails.BadRequest); ok {
			for _, fault := range faults.FieldViolations {
				fmt.Printf("invalid %s: %s\n", fault.Field, fault.Description)
			}
		}
	}
	return nil
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func watchUntilDeleted(plans subscription) {
	err := plans.follow(context.Background(), func(event *mst.WatchPlanResponse) bool {
		show(event)
		return true
	})
	if status.Code(err) != codes.NotFound {
		check(err)
	}
	fmt.Println(status.Convert(err).Message())
}

func main() {
	address := "127.0.0.1:50051"
	if len(os.Args) > 1 {
		address = os.Args[1]
	}
	connection := must(grpc.Dial(address, grpc.WithInsecure()))
	defer connection.Close()
	client := mst.NewPlanningServiceClient(connection)
	if len(os.Args) > 2 {
		watchUntilDeleted(subscription{client: client, missionID: os.Args[2]})
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	defer cancel()

	must(client.CreateMission(ctx, &mst.CreateMissionRequest{Mission: mission}))
	plans := subscription{client: client, missionID: missionID}
	check(plans.follow(ctx, func(event *mst.WatchPlanResponse) bool {
		show(event)
		if event.Cause != mst.Cause_CAUSE_CREATED {
			return false
		}
		fmt.Println("pump:", must(client.ReportDisturbance(ctx, addition(job("pump", "farm", 120, 170)))).Verdict)
		return true
	}))

	refusal := must(client.ReportDisturbance(ctx, addition(job("leak", "farm", 55, 95))))
	fmt.Printf("leak: %s, %s with %s\n", refusal.Verdict, refusal.Reason.Code, strings.Join(refusal.Reason.Orders, ", "))
	offer := refusal.Offers[0].Window
	answer := must(client.ReportDisturbance(ctx, addition(job("leak-later", "farm", offer.Open, offer.GetClose()))))
	fmt.Println("leak at the offered time:", answer.Verdict)

	_, err := client.ReportDisturbance(ctx, addition(job("stove", "nowhere", 200, 300)))
	check(showFaults(err))

	fmt.Println("resuming")
	check(plans.follow(ctx, func(event *mst.WatchPlanResponse) bool {
		show(event)
		return event.RequestId != "add-leak-later"
	}))
	must(client.DeleteMission(ctx, &mst.DeleteMissionRequest{MissionId: missionID}))
}
