// Gazebo 11's end of the relay. It turns the wheels as told, and says the time and the rover's pose.
// A line out is "SECONDS NANOSECONDS X Y YAW"; a line in is "drive SPEED TURN_RATE" or "pause 0|1".
#include <sys/socket.h>
#include <sys/un.h>

#include <atomic>
#include <cstdio>
#include <gazebo/gazebo.hh>
#include <gazebo/physics/physics.hh>
#include <thread>

namespace {
constexpr int kStepsPerReport = 10;
}

class Relay : public gazebo::ModelPlugin {
 public:
  void Load(gazebo::physics::ModelPtr model, sdf::ElementPtr sdf) override {
    model_ = model;
    left_ = model->GetJoint(sdf->Get<std::string>("left_joint"));
    right_ = model->GetJoint(sdf->Get<std::string>("right_joint"));
    separation_ = sdf->Get<double>("wheel_separation");
    radius_ = sdf->Get<double>("wheel_radius");
    // As motors of limited torque, so that the rover has to accelerate, and a rock can stop it.
    for (auto &axle : {left_, right_}) axle->SetParam("fmax", 0, axle->GetEffortLimit(0));
    sockaddr_un address{AF_UNIX, "/mnt/relay.sock"};
    socket_ = socket(AF_UNIX, SOCK_STREAM, 0);
    if (connect(socket_, reinterpret_cast<sockaddr *>(&address), sizeof address) != 0) std::abort();
    std::thread(&Relay::Listen, this).detach();
    update_ = gazebo::event::Events::ConnectWorldUpdateBegin([this](auto &) { Step(); });
  }

 private:
  void Listen() {
    FILE *lines = fdopen(socket_, "r");
    char line[128];
    double speed, turn_rate;
    int pause;
    while (fgets(line, sizeof line, lines)) {
      if (sscanf(line, "drive %lf %lf", &speed, &turn_rate) == 2) speed_ = speed, turn_rate_ = turn_rate;
      if (sscanf(line, "pause %d", &pause) == 1) model_->GetWorld()->SetPaused(pause);
    }
    _exit(0);
  }

  void Step() {
    left_->SetParam("vel", 0, (speed_ - turn_rate_ * separation_ / 2) / radius_);
    right_->SetParam("vel", 0, (speed_ + turn_rate_ * separation_ / 2) / radius_);
    if (++steps_ % kStepsPerReport) return;
    auto time = model_->GetWorld()->SimTime();
    auto pose = model_->WorldPose();
    dprintf(socket_, "%d %d %f %f %f\n", time.sec, time.nsec, pose.Pos().X(), pose.Pos().Y(), pose.Rot().Yaw());
  }

  gazebo::physics::ModelPtr model_;
  gazebo::physics::JointPtr left_, right_;
  gazebo::event::ConnectionPtr update_;
  std::atomic<double> speed_{0}, turn_rate_{0};
  double separation_, radius_;
  int socket_;
  long steps_ = 0;
};

GZ_REGISTER_MODEL_PLUGIN(Relay)
